// The steps of the loop, linked to a mission's functions.
#include "functions.h"

struct Seco : Linked {
  scp_seco s{};

  Seco(Plan plan, size_t count, size_t pointers, size_t integers, size_t doubles)
      : Linked(count, pointers, integers, doubles) {
    bind(plan, &s, kernel.seco_bind);
    s.functions.call = call;
    s.functions.call_wide = call_wide;
    s.functions.context = static_cast<Linked *>(this);
  }
};

static void project(const scp_sets &sets, Input v, Output out) {
  check_size(v.size(), sets.size);
  check_size(out.size(), sets.size);
  kernel.project(&sets, v.data(), out.data());
}

static void hessian_product(Seco &self, Input d, Output out) {
  check_size(d.size(), self.s.qcp.n);
  check_size(out.size(), self.s.qcp.n);
  kernel.hessian_product(&self.s.linearization, d.data(), out.data());
}

static void measure_loads(Seco &self, Output load, Output curvature) {
  check_size(load.size(), self.s.qcp.n);
  check_size(curvature.size(), self.s.qcp.n);
  kernel.seco_measure_loads(&self.s, load.data(), curvature.data());
}

static void fly_pieces(Seco &self, Input pieces, Output samples) {
  const scp_grid &grid = self.s.grid;
  size_t read = 0, written = 0;
  int count = 0;
  for (; read < pieces.size(); ++count) {
    const double number = pieces.data()[read + SCP_PIECE_PHASE];
    if (!(number >= 0 && number < grid.phase_count)) throw nb::value_error("a piece has no phase");
    const scp_phase *phase = grid.phase + static_cast<int>(number);
    read += SCP_PIECE_CONTROLS + 2 * phase->model.controls;
    written += (self.s.flight.plan.samples + 1) * scp_flown_size(&grid, phase);
  }
  check_size(pieces.size(), read);
  check_size(samples.size(), written);
  kernel.fly_pieces(&self.s.flight, count, pieces.data(), samples.data());
}

// Copies of the kernel's small structures, by the names of their members.
static void define_figures(nb::module_ &m) {
  nb::class_<scp_fault>(m, "FoundFault")
      .def_ro("kind", &scp_fault::kind)
      .def_ro("sets", &scp_fault::sets)
      .def_ro("entry", &scp_fault::entry);
  nb::class_<scp_verdict>(m, "Verdict")
      .def_ro("is_faithful", &scp_verdict::is_faithful)
      .def_ro("holds_at_nodes", &scp_verdict::holds_at_nodes)
      .def_ro("is_feasible", &scp_verdict::is_feasible)
      .def_ro("drift", &scp_verdict::drift)
      .def_ro("at_nodes", &scp_verdict::at_nodes)
      .def_ro("at_ends", &scp_verdict::at_ends)
      .def_ro("between", &scp_verdict::between)
      .def_ro("objective", &scp_verdict::objective);
}

#define STEP(name) \
  def(             \
      #name, [](Self &self) { return kernel.seco_##name(&self.s); }, Unlocked())

void define_trajectory(nb::module_ &m) {
  using Self = Seco;
  define_figures(m);
  nb::class_<Seco, Linked>(m, "Seco")
      .def(nb::init<Plan, size_t, size_t, size_t, size_t>())
      .def_prop_ro("qcp", [](Seco &self) { return &self.s.qcp; })
      .def_prop_ro("objective", [](Seco &self) { return self.s.iterate.point.objective; })
      .def_prop_ro("least_violation",
                   [](Seco &self) { return self.s.best.is_filled ? self.s.best.standing.infeasibility : SCP_INFINITY; })
      .def_prop_ro("worth", [](Seco &self) { return self.s.scales.worth; })
      .def_prop_ro("fault", [](Seco &self) { return self.s.constraints.fault; })
      .def_prop_ro("verdict", [](Seco &self) { return self.s.flight.verdict; })
      .def_prop_ro("structure_bytes", [](Seco &) { return sizeof(scp_seco); })
      .def_prop_ro("shown_length", [](Seco &self) { return kernel.shown_length(&self.s); })
      .def(
          "start", [](Seco &self, int from) { kernel.seco_start(&self.s, from); }, Unlocked())
      .def(
          "evaluate", [](Seco &self) { kernel.evaluate(&self.s.evaluator, &self.s.iterate.point); }, Unlocked())
      .def(
          "differentiate",
          [](Seco &self) { kernel.differentiate(&self.s.linearization, &self.s.iterate, SCP_NEW_HESSIAN); }, Unlocked())
      .def("take_over", [](Seco &self, Seco &other) { kernel.seco_take_over(&self.s, &other.s); })
      .def("measure_loads", measure_loads)
      .def("hessian_product", hessian_product)
      .def("project_variables", [](Seco &self, Input v, Output out) { project(self.s.constraints.D, v, out); })
      .def("project_rows", [](Seco &self, Input v, Output out) { project(self.s.constraints.C, v, out); })
      .def("fly_pieces", fly_pieces, Unlocked())
      .def("progress",
           [](Seco &self) {
             const scp_seco &s = self.s;
             return nb::make_tuple(s.iterate.point.objective, s.iterate.infeasibility, s.stationarity,
                                   s.trial.attempt.size, s.trial.attempt.ratio, s.weights.trust, s.weights.penalty,
                                   s.qcp.lambda, s.recovery.is_restoring != 0, s.grid.intervals);
           })
      .STEP(configure)
      .STEP(linearize)
      .STEP(pose)
      .STEP(solve)
      .STEP(bend)
      .STEP(correct)
      .STEP(judge)
      .STEP(advance)
      .STEP(take_off)
      .def(
          "shake",
          [](Seco &self, int seed, double amplitude, double stretch) {
            kernel.seco_shake(&self.s, seed, amplitude, stretch);
          },
          Unlocked())
      .STEP(fly_guess)
      .STEP(restore)
      .STEP(fly_best)
      .STEP(fly)
      .STEP(refine)
      .FIELD("status", status)
      .FIELD("restarts_at_nodes", flight.restarts_at_nodes)
      .FIELD("resolution", flight.resolution)
      .FIELD("sketch_has_served", sketch.has_served)
      .FIELD("has_left_plateau", has_left_plateau)
      .FIELD("work", shooting.work)
      .FIELD("patience", patience)
      .FIELD("may_give_up", may_give_up)
      .FIELD("may_fly_guess", may_fly_guess)
      .FIELD("guess_was_flown", guess_was_flown)
      .FIELD("has_been_feasible", recovery.has_been_feasible)
      .FIELD("integration_tolerance", accuracy.integration)
      .FIELD("feasibility_tolerance", accuracy.feasibility)
      .FIELD("inner_tolerance", subproblem.tolerance)
      .FIELD("optimality_tolerance", accuracy.optimality);
}
