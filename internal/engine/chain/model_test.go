package chain

import (
	"errors"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/nines/nines/internal/engine"
	"github.com/nines/nines/internal/engine/enginetest"
	"github.com/nines/nines/internal/input/source"
	"github.com/nines/nines/internal/model"
)

// fixture is a chain, written "From To rate; ...", with the inputs a and b.
type fixture struct {
	edges, up string
	a, b      float64
	discrete  bool
}

var (
	queue      = fixture{edges: "Q0 Q1 a; Q1 Q2 a; Q2 Q3 a; Q3 Q2 b; Q2 Q1 b; Q1 Q0 b", up: "not Q3", a: 3, b: 5}
	repairable = fixture{edges: "Up Down a; Down Up b", up: "Up", a: 1e-15, b: 2}
	gamble     = fixture{edges: "One Ruin 1-a; One Two a; Two One 1-a; Two Win a", up: "not Ruin", a: 0.4, b: 3, discrete: true}
	weather    = fixture{edges: "Sun Rain a; Rain Sun b; Rain Rain 1-b", up: "Sun", a: 0.1, b: 0.5, discrete: true}
)

// parseQuery reads a query as it is written in a file.
func parseQuery(text string) engine.Query {
	call := enginetest.Parse(text)
	q := engine.Query{Pos: call.Pos}
	for q.Kind.String() != call.Ident() {
		q.Kind++
	}
	args := call.Args
	if q.Kind >= engine.Probability {
		q.Arg, args = args[0], args[1:]
	}
	if len(args) > 0 {
		q.Time = args[0]
	}
	return q
}

func (f fixture) compile(texts ...string) (engine.Model, []float64, error) {
	body := model.Chain{Up: enginetest.Parse(f.up)}
	for edge := range strings.SplitSeq(f.edges, ";") {
		parts := strings.Fields(edge)
		body.Transitions = append(body.Transitions, model.Edge{From: parts[0], To: parts[1], Value: enginetest.Parse(parts[2])})
	}
	var queries []engine.Query
	for _, text := range texts {
		queries = append(queries, parseQuery(text))
	}
	scope := &enginetest.Scope{Names: []string{"a", "b"}, Inputs: []float64{f.a, f.b}}
	m, err := compile(&body, f.discrete, scope, queries)
	return m, scope.Inputs, err
}

func (f fixture) solve(t *testing.T, query string) (float64, error) {
	m, inputs, err := f.compile(query)
	if err != nil {
		return 0, err
	}
	answers := make([]engine.Answer, 1)
	err = m.Solve(t.Context(), inputs, enginetest.Options(), answers)
	return answers[0].Value, err
}

func TestAnswers(t *testing.T) {
	for _, c := range []struct {
		fixture
		query string
		want  float64
	}{
		{queue, "P(Q3)", 0.09926470588},
		{queue, "P(Q3, 2)", 0.09811635322},
		{queue, "P(Q0, 0)", 1},
		{queue, "E(10 * Q2 + 20 * Q3)", 3.639705882},
		{queue, "accumulated(10 * Q2 + 20 * Q3, 2)", 5.455390857},
		{queue, "mean_time_to(Q3)", 3.037037037},
		{queue, "mean_time_to(Q0)", 0},
		{queue, "mttff", 3.037037037},
		{queue, "mttr", 0.2},
		{repairable, "unavailability", 5e-16},
		{repairable, "mttf", 1e15},
		{repairable, "mttr", 0.5},
		{repairable, "unreliability(10)", 1e-14},
		{repairable, "reliability(1e17)", math.Exp(-100)},
		{fixture{edges: "Up Down b; Down Up a", up: "Up", a: 1e-15, b: 2}, "availability", 5e-16},
		{fixture{edges: "Up Down 0; Down Up 1", up: "Up"}, "mttf", math.Inf(1)},
		{fixture{edges: "Up Down 0; Down Up 1", up: "Up"}, "mttr", 0},
		{fixture{edges: "A B 1000; B A 1000; B C a; C B 100*a; C D 1000; D C 1000", up: "A", a: 1e-6}, "P(C or D)", 1.0 / 101},
		{gamble, "P(Win)", 0.16 / 0.76},
		{gamble, "P(Win, 2)", 0.16},
		{gamble, "P(Two, 2)", 0},
		{gamble, "mean_time_to(Win or Ruin)", 1.4 / 0.76},
		{gamble, "mean_time_to(Win)", math.Inf(1)},
		{weather, "availability", 5.0 / 6},
		{weather, "mttf", 10},
		{weather, "P(Rain, 5)", (1 - math.Pow(0.4, 5)) / 6},
		{weather, "P(Rain, 1e15 + 1)", 1.0 / 6},
		{weather, "accumulated(Sun, 3)", 1 + 0.9 + 0.86},
		{fixture{edges: "A B 1; B A 1", up: "A", discrete: true}, "P(B, 1000001)", 1},
		{fixture{edges: "A B 1; B A 1", up: "A", discrete: true}, "accumulated(A, 1000001)", 500001},
		{fixture{edges: "A B 0.7; A C 0.2; A D 0.1", up: "A", discrete: true}, "P(A, 1)", 0},
	} {
		got, err := c.solve(t, c.query)
		if err != nil || got != c.want && !(math.Abs(got-c.want) <= 2e-10*c.want) {
			t.Errorf("%s of %s: got %v, %v; want %v", c.query, c.edges, got, err, c.want)
		}
	}
}

func TestMistakesAreReportedAtTheirPlace(t *testing.T) {
	for _, c := range []struct {
		fixture
		query, want string
	}{
		{fixture{edges: "A B -1", up: "A"}, "P(A)", "the rate of A -> B is -1; it cannot be negative"},
		{fixture{edges: "A B 1/a", up: "A"}, "P(A)", "division by zero"},
		{fixture{edges: "A A 1", up: "A"}, "P(A)", "changes nothing in continuous time"},
		{fixture{edges: "A B 1", up: "A"}, "mttf", "can end up down for ever"},
		{fixture{edges: "A B 1.5", up: "A", discrete: true}, "P(A)", "too large"},
		{fixture{edges: "A B 0.6; A C 0.6", up: "A", discrete: true}, "P(A)", "out of A sum to 1.2"},
		{fixture{edges: "A B 0.6; A A 0.3", up: "A", discrete: true}, "P(A)", "out of A sum to 0.9"},
		{queue, "P(Q4)", "undefined"},
		{queue, "E(1 / Q0)", "infinite in state Q1"},
		{queue, "P(Q0, -1)", "not negative"},
		{queue, "throughput(Q0)", "transitions of a net"},
		{weather, "P(Sun, 1.5)", "whole number of steps"},
	} {
		_, err := c.solve(t, c.query)
		if mistake := new(source.Error); !errors.As(err, &mistake) || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s of %s: got %v, want %q", c.query, c.edges, err, c.want)
		}
	}
}

func TestGradientsMatchFiniteDifferences(t *testing.T) {
	for f, queries := range map[fixture][]string{
		queue: {"availability", "unavailability", "mttf", "mttr", "mttff", "reliability(b)", "unreliability(2)", "P(Q1)", "P(Q3, a / 2)",
			"E(a * Q2 + b^2 * Q3)", "E(a * Q2, b / 9)", "E(Q1, a - 3 + 1e-3)", "accumulated(b * Q2, a)", "mean_time_to(Q2)"},
		gamble:  {"P(Win)", "E(b * Win)", "P(Win, 5)", "accumulated(b * Two, 1001)", "mean_time_to(Win or Ruin)"},
		weather: {"mttr", "P(Rain, 3)"},
	} {
		m, inputs, err := f.compile(queries...)
		if err != nil {
			t.Fatal(err)
		}
		at := func(slot int, step float64) []engine.Answer {
			moved, answers := slices.Clone(inputs), make([]engine.Answer, len(queries))
			moved[slot] += step
			if err := m.Solve(t.Context(), moved, enginetest.Options(), answers); err != nil {
				t.Fatal(err)
			}
			return answers
		}
		for slot := range inputs {
			above, below, _ := at(slot, 1e-6), at(slot, -1e-6), at(slot, 0)
			for i, query := range queries {
				weights, gradient := make([]float64, len(queries)), make([]float64, 2)
				weights[i] = 2
				err := m.(engine.Differentiable).Backward(t.Context(), inputs, weights, enginetest.Options(), gradient)
				if want := (above[i].Value - below[i].Value) / 1e-6; err != nil || math.Abs(gradient[slot]-want) > 1e-7*(1+math.Abs(want)) {
					t.Errorf("%s by input %d: got %v, %v; want %v", query, slot, gradient[slot], err, want)
				}
			}
		}
	}
}

func TestAJumpIsRefusedOnlyIfAnInputCausesIt(t *testing.T) {
	for _, c := range []struct {
		edges, query string
		want         error
	}{
		{"A B a; B A 1; B Lost b", "availability", engine.ErrNoDerivative},
		{"A B a; B A 1; B Lost 0", "availability", nil},
		{"A B b; B A a", "mttr", engine.ErrNoDerivative},
		{"A B 0; B A a", "mttr", nil},
	} {
		m, inputs, _ := fixture{edges: c.edges, up: "A", a: 1}.compile(c.query)
		if err := m.Solve(t.Context(), inputs, enginetest.Options(), make([]engine.Answer, 1)); err != nil {
			t.Fatal(err)
		}
		err := m.(engine.Differentiable).Backward(t.Context(), inputs, []float64{1}, enginetest.Options(), make([]float64, 2))
		assert.ErrorIs(t, err, c.want, "%s of %s", c.query, c.edges)
	}
}

func TestMeanTimesOverSeveralClosedClassesAreWarnedOf(t *testing.T) {
	for lost, want := range map[float64]int{0: 0, 1: 1} {
		m, inputs, _ := fixture{edges: "A Lost a; A B 1; B C 1; C B 9", up: "A or B", a: lost}.compile("mttf", "mttr")
		options, warnings := enginetest.Options(), 0
		options.Warn = func(string) { warnings++ }
		require.NoError(t, m.Solve(t.Context(), inputs, options, make([]engine.Answer, 2)))
		assert.Equal(t, want, warnings)
	}
}

func TestSolvingAgainAllocatesNothing(t *testing.T) {
	m, inputs, _ := queue.compile("availability", "unavailability", "mttf", "mean_time_to(Q3)", "E(Q1)")
	answers, options := make([]engine.Answer, 5), enginetest.Options()
	if got := testing.AllocsPerRun(10, func() { inputs[0]++; _ = m.Solve(t.Context(), inputs, options, answers) }); got > 0 {
		t.Errorf("%v allocations a solve", got)
	}
}

func BenchmarkSmallChain(b *testing.B) {
	m, inputs, _ := queue.compile("availability", "unavailability")
	answers, options := make([]engine.Answer, 2), enginetest.Options()
	for b.Loop() {
		if err := m.Solve(b.Context(), inputs, options, answers); err != nil {
			b.Fatal(err)
		}
	}
}
