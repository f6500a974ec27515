package casestudies

import (
	"cmp"
	"flag"
	"math"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/nines/nines/history"
	"github.com/nines/nines/internal/analysis/optimize"
	"github.com/nines/nines/internal/analysis/sensitivity"
	"github.com/nines/nines/internal/engine"
	"github.com/nines/nines/internal/input/source"
	"github.com/nines/nines/internal/model/expr"
	"github.com/nines/nines/internal/testutil/verify"
	"github.com/nines/nines/scenarios"
	"github.com/nines/nines/solver"
	"github.com/nines/nines/validate"
)

var large = flag.Bool("large", false, "also check the rows marked †")

func TestTheComputedColumns(t *testing.T) {
	groups := map[string][]row{} // the rows that one solution serves
	for _, r := range readPage(t) {
		name := strings.TrimSpace(r.one("File") + " " + r.one("Set"))
		if r.cells["Outages"] != "" {
			checkInterval(t, r)
		} else if *large || !strings.HasSuffix(r.cells["Computed"], "†") {
			groups[name] = append(groups[name], r)
		}
	}
	for name, rows := range groups {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			newStudy(t, rows[0]).check(t, rows)
		})
	}
}

func TestEveryStudyIsOnThePage(t *testing.T) {
	rows := readPage(t)
	for _, example := range scenarios.Examples() {
		if !example.Starter && !slices.ContainsFunc(rows, func(r row) bool { return r.one("File") == example.Name+".yaml" }) {
			t.Errorf("%s has no computed value in %s", example.Name, pagePath)
		}
	}
}

// study is an example with a row's settings.
type study struct {
	*solver.Hierarchy
	options solver.Options
}

func newStudy(t *testing.T, r row) study {
	options, optimized := solver.Options{Seed: 1}, false
	var sets []string
	for _, setting := range r.code("Set") {
		switch name, value, _ := strings.Cut(setting, "="); name {
		case "--precision":
			options.Precision = verify.Must(strconv.ParseFloat(value, 64))
		case "--method":
			options.Method = engine.Method(value)
		case "--optimize":
			optimized = true
		default:
			sets = append(sets, setting)
		}
	}
	example := verify.Must(scenarios.FindExample(strings.TrimSuffix(r.one("File"), ".yaml")))
	s := verify.Must(scenarios.Parse(r.one("File"), example.Source, nil, sets))
	if optimized {
		options = verify.Must(optimize.Run(t.Context(), s.Solver, options, s.Problem, optimize.Defaults())).AtBest(options)
	}
	return study{s.Solver, options}
}

func (s study) measure(t *testing.T, r row, heading string) *expr.Node {
	return verify.Must(s.Measure(r.one(heading), source.Pos{File: pagePath, Line: r.line}))
}

func (s study) check(t *testing.T, rows []row) {
	var plain []row
	var measures []*expr.Node
	var ranged []row
	for _, r := range rows {
		if r.cells["Varied"] != "" {
			ranged = append(ranged, r)
			continue
		}
		if r.cells["Scaled by"] == "" && r.cells["Derivative by"] == "" {
			plain, measures = append(plain, r), append(measures, s.measure(t, r, "Measure"))
			continue
		}
		index := s.sensitivity(t, r, "Measure")
		if r.cells["Per"] != "" {
			index = math.Abs(index / s.sensitivity(t, r, "Per"))
		}
		compare(t, r, r.cells["Computed"], solver.Value{Value: index})
	}
	if ranged != nil {
		s.checkRanges(t, ranged)
	}
	for i, value := range verify.Must(s.Evaluate(t.Context(), s.options, measures...)).Values {
		compare(t, plain[i], plain[i].cells["Computed"], value)
	}
}

// checkRanges takes the rows' parameters as the factors of one design.
func (s study) checkRanges(t *testing.T, rows []row) {
	request := sensitivity.Request{Measure: sensitivity.Measure{Name: "measure", Expr: s.measure(t, rows[0], "Measure")}, Factors: len(rows), Options: s.options}
	for _, r := range rows {
		request.Parameters = append(request.Parameters, r.one("Varied"))
	}
	for heading, method := range map[string]sensitivity.Method{"Computed": sensitivity.Percentage, "Computed effect": sensitivity.Factorial} {
		request.Method = method
		ranking := verify.Must(sensitivity.Analyse(t.Context(), s.Hierarchy, request)).Ranking
		for _, r := range rows {
			entry := ranking[slices.IndexFunc(ranking, func(e sensitivity.Entry) bool { return e.Parameter == r.one("Varied") })]
			compare(t, r, r.cells[heading], solver.Value{Value: entry.Index})
		}
	}
}

func (s study) sensitivity(t *testing.T, r row, heading string) float64 {
	gradient := verify.Must(verify.Must(s.Plan(s.measure(t, r, heading))).Gradient(t.Context(), s.options))
	for _, d := range gradient.Derivatives[0] {
		switch {
		case d.Parameter != cmp.Or(r.one("Scaled by"), r.one("Derivative by")) || d.Obstacle != "":
		case r.cells["Scaled by"] == "":
			return d.Derivative
		default:
			return d.Derivative * d.At / gradient.Values[0].Value
		}
	}
	t.Fatalf("line %d: %s has no derivative by that parameter", r.line, r.one(heading))
	return 0
}

func checkInterval(t *testing.T, r row) {
	length := func(heading string) time.Duration {
		return verify.Must(time.ParseDuration(strings.NewReplacer(" ", "", "min", "m").Replace(r.cells[heading])))
	}
	outages := time.Duration(verify.Must(strconv.Atoi(r.cells["Outages"])))
	up, down, service := length("Uptime")/outages, length("Downtime")/outages, history.Timeline{Name: "s"}
	for i := range outages { // each outage has half of an up time on either side
		service.Set(i*(up+down), history.Up)
		service.Set(i*(up+down)+up/2, history.Down)
		service.Set(i*(up+down)+up/2+down, history.Up)
	}
	run := &history.History{Length: outages * (up + down), Services: []history.Timeline{service}}
	model := &validate.Model{Claims: []validate.Claim{{Service: "s"}}}
	interval := verify.Must(validate.Judge(t.Context(), model, run, validate.Options{Method: validate.F})).Services[0].Interval
	low, high, _ := strings.Cut(r.cells["Computed"], " to ")
	compare(t, r, low, solver.Value{Value: interval.Low})
	compare(t, r, high, solver.Value{Value: interval.High})
}

func compare(t *testing.T, r row, cell string, got solver.Value) {
	t.Helper()
	if !agrees(cell, got) {
		t.Errorf("line %d says %s; it is %.17g, with the interval [%g, %g]", r.line, cell, got.Value, got.Low, got.High)
	}
}

func agrees(cell string, got solver.Value) bool {
	number, margin, simulated := strings.Cut(strings.NewReplacer("−", "-", " ", "", "†", "").Replace(cell), "±")
	want, err := strconv.ParseFloat(number, 64)
	if err != nil || simulated != got.Simulated {
		return false
	}
	if simulated {
		half, err := strconv.ParseFloat(margin, 64)
		return err == nil && got.Low <= want+half && want-half <= got.High
	}
	mantissa, exponent, _ := strings.Cut(number, "e")
	_, decimals, _ := strings.Cut(mantissa, ".")
	power, _ := strconv.Atoi(exponent)
	return math.Abs(got.Value-want) <= 0.501*math.Pow10(power-len(decimals))
}

func TestAWrongCellIsCaught(t *testing.T) {
	exact, simulated := solver.Value{Value: -0.012346}, solver.Value{Value: 9, Simulated: true, Low: 8.9, High: 9.1}
	for _, c := range []struct {
		cell  string
		value solver.Value
		right bool
	}{
		{"−1.235e-2 †", exact, true}, {"-0.01234", exact, false}, {"", exact, false}, {"-0.0123 ± 0.1", exact, false},
		{"9.15 ± 0.09", simulated, true}, {"9.25 ± 0.09", simulated, false}, {"9", simulated, false},
	} {
		if agrees(c.cell, c.value) != c.right {
			t.Errorf("%q against %v: want %v", c.cell, c.value.Value, c.right)
		}
	}
}
