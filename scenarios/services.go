package scenarios

import (
	"strconv"
	"strings"

	"github.com/nines/nines/internal/input/source"
	"github.com/nines/nines/internal/input/yamlfile"
	"github.com/nines/nines/internal/model"
	"github.com/nines/nines/internal/model/expr"
	"github.com/nines/nines/monitor"
)

// Service is a service as a run and a history see it.
type Service struct {
	Name string
	Pos  source.Pos
	// Up is its structure over Scenario.Components, with each counted name
	// replaced by its copies. It is nil when the file gives none.
	Up *expr.Node
	// Probes may be empty. The service is up while AtLeast of them are; 0 means all.
	Probes  []monitor.Probe
	AtLeast int
	// PredictCapacity is nil unless its capacity-oriented availability is to be judged.
	PredictCapacity *expr.Node
	// Objective is the availability that it should have in production, or 0.
	Objective float64
}

type serviceStanza struct {
	Node            *yamlfile.Node          `yaml:",node"`
	Probe           monitor.Probe           `yaml:"probe" doc:"How a run tells whether the service is up."`
	Probes          []probeCopies           `yaml:"probes" doc:"Several probes, in place of one."`
	AtLeast         int                     `yaml:"atleast,positive" doc:"How many of the probes must be up; all by default."`
	Up              *expr.Node              `yaml:"up" doc:"When the service should be up: components joined by and, or, not, any, all and atleast."`
	Gaps            yamlfile.Map[gapStanza] `yaml:"gaps" doc:"The mean downtime that follows each component's failures and repairs, beyond what up gives."`
	Predict         *expr.Node              `yaml:"predict,probability" doc:"An availability to validate in place of the one that up gives."`
	PredictCapacity *expr.Node              `yaml:"predict_capacity,probability" doc:"A capacity-oriented availability to validate: the mean share of its probes, or heartbeat senders, that are up."`
	Objective       objective               `yaml:"objective" doc:"The availability that the service should have in production, such as 0.9999 or 99.99%."`
}

type gapStanza struct {
	Failover quantity `yaml:"failover,nonnegative" doc:"After a failure that the service survives."`
	Failback quantity `yaml:"failback,nonnegative" doc:"After the repair of such a failure."`
	Recovery quantity `yaml:"recovery,nonnegative" doc:"After a repair that ends an outage."`
}

func (r *reader) readServices(entries yamlfile.Map[serviceStanza]) (err error) {
	r.model.Services, err = declareEach(r.owners, "a service", entries, r.service)
	return err
}

func (r *reader) service(entry yamlfile.Entry[serviceStanza]) (model.Service, error) {
	s := entry.Value
	if len(s.Node.Pairs) == 0 {
		return model.Service{}, entry.Pos.Errorf("the service %q needs up, predict or a probe", entry.Name)
	}
	service := Service{Name: entry.Name, Pos: entry.Pos, PredictCapacity: s.PredictCapacity, Objective: float64(s.Objective)}
	err := s.addProbes(&service)
	if err == nil && s.PredictCapacity != nil && !service.monitored().HasCapacity() {
		err = s.PredictCapacity.Pos.Errorf("predict_capacity needs several probes, or a heartbeat with senders")
	}
	if err == nil && s.Up != nil {
		service.Up = r.overCopies(s.Up)
	}
	if err == nil && s.Up == nil && len(s.Gaps) > 0 {
		err = s.Node.Get("gaps").Pos.Errorf("gaps needs up, which says which failures the service survives")
	}
	r.scenario.Services = append(r.scenario.Services, service)
	modelled := model.Service{Name: entry.Name, Pos: entry.Pos, Up: s.Up, Predict: s.Predict}
	for _, gap := range s.Gaps {
		times := [...]*expr.Node{gap.Value.Failover.Node, gap.Value.Failback.Node, gap.Value.Recovery.Node}
		modelled.Gaps = append(modelled.Gaps, model.Gap{Component: model.Ref{Name: gap.Name, Pos: gap.Pos}, Times: times})
	}
	return modelled, err
}

// overCopies rewrites a structure so that any, all and atleast list each copy
// of a counted component.
func (r *reader) overCopies(e *expr.Node) *expr.Node {
	if len(e.Args) == 0 {
		return e
	}
	rewritten := *e
	rewritten.Args = nil
	for i, arg := range e.Args {
		count := r.copiesGathered(e, i)
		if count == 0 {
			rewritten.Args = append(rewritten.Args, r.overCopies(arg))
		}
		for number := 1; number <= count; number++ {
			rewritten.Args = append(rewritten.Args, expr.NewName(arg.Pos, copyName(arg.Ident(), number)))
		}
	}
	return &rewritten
}

// copiesGathered returns the copies for which e's i-th argument stands, or 0.
func (r *reader) copiesGathered(e *expr.Node, i int) int {
	gathers := e.Op == expr.Call && (e.Ident() == "any" || e.Ident() == "all" || e.Ident() == "atleast" && i > 0)
	if !gathers || e.Args[i].Op != expr.Name {
		return 0
	}
	return r.counts[e.Args[i].Ident()]
}

// objective is an availability, written as a share or as a percentage.
type objective float64

func (r *reader) objective(n *yamlfile.Node) (objective, error) {
	text := strings.TrimSpace(n.Text)
	if digits, isPercent := strings.CutSuffix(text, "%"); isPercent {
		text = strings.TrimSpace(digits) + "e-2" // exact, where dividing would round
	}
	value, err := strconv.ParseFloat(text, 64)
	if err != nil || !(value > 0 && value < 1) {
		return 0, n.Pos.Errorf("an objective is an availability between 0 and 1, such as 0.9999, or a percentage, such as 99.99%%")
	}
	return objective(value), nil
}

func objectiveSchema(*yamlfile.Describer) *yamlfile.Schema {
	return &yamlfile.Schema{Type: yamlfile.Types{"number", "string"}}
}
