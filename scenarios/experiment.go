package scenarios

import (
	"time"

	"github.com/nines/nines/internal/input/yamlfile"
	"github.com/nines/nines/monitor"
)

// Experiment says how a run is carried out and judged. The reader fills in the
// defaults.
type Experiment struct {
	// Duration is 0 when the file gives none.
	Duration     time.Duration `yaml:"duration" doc:"The length of the run, on the wall clock."`
	Acceleration Acceleration  `yaml:"acceleration" doc:"Divides the components' times: one number, or {failure, repair}; 1 by default."`
	// Seed is nil when the run is to draw one.
	Seed       *uint64 `yaml:"seed" doc:"Fixes the schedule of faults. It is drawn and recorded when absent."`
	Confidence float64 `yaml:"confidence,fraction" doc:"The level of the intervals; 0.95 by default."`
	Tolerance  float64 `yaml:"tolerance,positive" doc:"How far measured downtime may stray from the prediction; 0.25 by default."`
	// MaxDown is 0 for no limit.
	MaxDown int           `yaml:"max_down,positive" doc:"The most components that may be down at once."`
	Grace   time.Duration `yaml:"grace" doc:"How long after its planned repair a timer on the host undoes a fault; 30s by default."`
	Stop    Stop          `yaml:"stop" doc:"Conditions that end the run early, with everything repaired."`
	Survey  Survey        `yaml:"survey" doc:"What is known of how the system responds to a fault."`
}

// Acceleration divides the components' times to failure and to repair.
type Acceleration struct {
	Failure float64 `yaml:"failure,positive" doc:"Divides the times to failure; 1 by default."`
	Repair  float64 `yaml:"repair,positive" doc:"Divides the times to repair; 1 by default."`
}

// Survey holds what is known of how the system responds to a fault.
type Survey struct {
	// Hold is 0 when the file gives none.
	Hold  time.Duration `yaml:"hold" doc:"How long the service needs to settle after a fault. An outage that lasts this long is a cut set, not a fail-over."`
	Ready monitor.Probe `yaml:"ready" doc:"A probe that is up once the system is whole again, such as one of its replication. Each trial waits for it."`
}

// Stop holds the conditions that end a run early.
type Stop struct {
	// Guards each have one probe.
	Guards []monitor.Service `yaml:"guards" doc:"Named probes of what the run must not harm. It stops when one is down."`
	// MaxOutage is 0 for no limit.
	MaxOutage time.Duration `yaml:"max_outage" doc:"Stop when a service has been down for this long."`
}

func defaultExperiment() Experiment {
	return Experiment{Acceleration: Acceleration{1, 1}, Confidence: 0.95, Tolerance: 0.25, Grace: 30 * time.Second}
}

func (r *reader) readExperiment(given *Experiment) error {
	if r.scenario.Experiment = defaultExperiment(); given != nil {
		r.scenario.Experiment = *given
	}
	return nil
}

func (r *reader) experiment(n *yamlfile.Node) (Experiment, error) {
	e := defaultExperiment()
	err := r.DecodeAll(n, &e)
	return e, err
}

func experimentSchema(d *yamlfile.Describer) *yamlfile.Schema { return d.Object(&Experiment{}) }

func (r *reader) acceleration(n *yamlfile.Node) (Acceleration, error) {
	if n.Kind == yamlfile.Mapping {
		both := Acceleration{1, 1}
		err := r.DecodeAll(n, &both)
		return both, err
	}
	factor, err := r.number(n)
	if err != nil {
		return Acceleration{}, err
	}
	return Acceleration{factor, factor}, ranges["positive"].checkValue(factor, n.Pos)
}

func accelerationSchema(d *yamlfile.Describer) *yamlfile.Schema {
	return yamlfile.AnyOf(expressionSchema(d), d.Object(&Acceleration{}))
}
