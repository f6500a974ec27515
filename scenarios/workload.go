package scenarios

import (
	"context"
	"slices"

	"github.com/nines/nines/distributions"
	"github.com/nines/nines/internal/input/yamlfile"
	"github.com/nines/nines/internal/model"
	"github.com/nines/nines/internal/model/distspec"
	"github.com/nines/nines/internal/model/expr"
	"github.com/nines/nines/internal/workload"
	"github.com/nines/nines/solver"
)

// maxClients keeps a mistyped count from flooding a host.
const maxClients = 10_000

// Workload is a scenario's closed workload.
type Workload struct {
	Node        *yamlfile.Node `yaml:",node"`
	Clients     int            `yaml:"clients,required,positive" doc:"How many clients there are."`
	RequestTime model.Time     `yaml:"request_time,required" doc:"From a client's release to its next request: a mean, or a distribution. It is not accelerated."`
	HoldTime    model.Time     `yaml:"hold_time,required" doc:"How long a client holds the resource: a mean, or a distribution. It is not accelerated."`
	Slots       int            `yaml:"slots,positive" doc:"How many resources there are, for the utilisation; by default one for each client."`
	Resource    workload.Spec  `yaml:"resource,required" doc:"How a client requests and releases."`
	Predict     struct {
		Utilization *expr.Node `yaml:"utilization,probability" doc:"The mean share of the slots that are held."`
		Throughput  *expr.Node `yaml:"throughput,positive" doc:"The holdings that end in one time unit."`
	} `yaml:"predict" doc:"The model's figures, to validate."`
}

func (r *reader) readWorkload(w *Workload) error {
	if w == nil {
		return nil
	}
	if w.Clients > maxClients {
		return w.Node.Get("clients").Pos.Errorf("a workload may have at most %d clients", maxClients)
	}
	if w.Slots == 0 {
		w.Slots = w.Clients
	}
	r.scenario.Workload = w
	return nil
}

func (r *reader) resource(n *yamlfile.Node) (workload.Spec, error) {
	return decodeKind(r, n, "resource", workload.Kinds)
}

func resourceSchema(d *yamlfile.Describer) *yamlfile.Schema {
	return yamlfile.Union("kind", sortedKeys(workload.Kinds), func(kind string) *yamlfile.Schema {
		return d.Object(workload.Kinds[kind]())
	})
}

// checkMeasured resolves the names in the expressions that only a run evaluates.
func (s *Scenario) checkMeasured() error {
	var expressions []*expr.Node
	for _, service := range s.Services {
		expressions = append(expressions, service.PredictCapacity)
	}
	if w := s.Workload; w != nil {
		expressions = slices.Concat(expressions, argumentsOf(w.RequestTime), argumentsOf(w.HoldTime), []*expr.Node{w.Predict.Utilization, w.Predict.Throughput})
	}
	if expressions = slices.DeleteFunc(expressions, func(e *expr.Node) bool { return e == nil }); len(expressions) == 0 {
		return nil
	}
	_, err := s.Solver.Plan(expressions...)
	return err
}

func argumentsOf(t model.Time) (arguments []*expr.Node) {
	if t.Dist == nil {
		return []*expr.Node{t.Mean}
	}
	for _, arg := range t.Dist.Args {
		arguments = append(arguments, arg.Value)
	}
	return arguments
}

// Seconds works out one of the workload's times, as a distribution of seconds.
func (s *Scenario) Seconds(ctx context.Context, t model.Time) (distributions.Distribution, error) {
	if t.Dist == nil {
		t.Dist = &model.Dist{Name: "exponential", Pos: t.Mean.Pos, Args: []model.Arg{{Key: "mean", Value: t.Mean}}}
	}
	keys, args := []string{"values"}, t.Dist.Values
	if t.Dist.Name != empirical {
		solved, err := s.Solver.Evaluate(ctx, solver.Options{}, argumentsOf(t)...)
		if err != nil {
			return nil, err
		}
		keys = nil
		for i, arg := range t.Dist.Args {
			keys, args = append(keys, arg.Key), append(args, solved.Values[i].Value)
		}
	}
	builder, err := distspec.NewBuilder(t.Dist.Name, keys)
	if err != nil {
		return nil, t.Dist.Pos.Errorf("%w", err)
	}
	d, err := builder.New(args)
	if err != nil {
		return nil, t.Dist.Pos.Errorf("%w", err)
	}
	return distributions.Scale(d, s.Model.TimeUnit.Seconds()), nil
}
