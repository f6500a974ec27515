package structure_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/nines/nines/internal/engine"
	"github.com/nines/nines/internal/engine/bdd"
	"github.com/nines/nines/internal/engine/enginetest"
	"github.com/nines/nines/internal/engine/structure"
	"github.com/nines/nines/internal/input/source"
	"github.com/nines/nines/internal/model"
	"github.com/nines/nines/internal/testutil/verify"
)

func setTimes(scope *enginetest.Scope, block string, mttf, mttr float64) {
	scope.Set(block+".availability", 1/(1+mttr/mttf))
	scope.Set(block+".unavailability", mttr/(mttf+mttr))
	scope.Set(block+".mttf", mttf)
	scope.Set(block+".mttr", mttr)
}

func parseQueries(texts ...string) (queries []engine.Query) {
	for _, text := range texts {
		n := enginetest.Parse(text)
		query := engine.Query{Pos: n.Pos}
		for query.Kind.String() != n.Ident() {
			query.Kind++
		}
		if len(n.Args) > 0 {
			query.Arg = n.Args[0]
		}
		queries = append(queries, query)
	}
	return queries
}

func compileRBD(t testing.TB, body *model.RBD, scope engine.Scope, queries ...string) engine.Model {
	t.Helper()
	m, err := structure.CompileRBD(body, scope, parseQueries(queries...))
	if err != nil {
		t.Fatal(err)
	}
	return m
}

func solve(t testing.TB, m engine.Model, inputs []float64, queries int) (values []float64) {
	t.Helper()
	answers := make([]engine.Answer, queries)
	if err := m.Solve(t.Context(), inputs, enginetest.Options(), answers); err != nil {
		t.Fatal(err)
	}
	for _, answer := range answers {
		values = append(values, answer.Value)
	}
	return values
}

func solveRBD(t testing.TB, body *model.RBD, scope *enginetest.Scope, queries ...string) []float64 {
	t.Helper()
	return solve(t, compileRBD(t, body, scope, queries...), scope.Inputs, len(queries))
}

// diagram reads blocks written as name, name*count, or either with <parent
// after it. Each has an mttf of 9 and an mttr of 1.
func diagram(blocks, up string) (*model.RBD, *enginetest.Scope) {
	body, scope := &model.RBD{Up: enginetest.Parse(up)}, &enginetest.Scope{}
	for _, text := range strings.Fields(blocks) {
		var b model.Block
		text, parent, depends := strings.Cut(text, "<")
		if depends {
			b.DependsOn = []model.Ref{{Name: parent}}
		}
		name, count, counted := strings.Cut(text, "*")
		if b.Name = name; counted {
			b.Count = enginetest.Parse(count)
		}
		body.Blocks = append(body.Blocks, b)
		setTimes(scope, name, 9, 1)
	}
	return body, scope
}

func TestCountsAndDependencies(t *testing.T) {
	for _, c := range []struct {
		blocks, up string
		want       float64
	}{
		{"a*3", "any(a)", 0.999},
		{"a*3", "all(a)", 0.729},
		{"a*2 b", "atleast(2, a, b)", 0.972},
		{"a*3", "any(a) and not all(a)", 0.27},
		{"a b", "atleast(2, a, a, b)", 0.9},
		{"a b", "a or (2 > 3 and b)", 0.9},
		{"host a<host b<host", "a or b", 0.9 * 0.99},
		{"host app*2<host", "any(app)", 0.9 * 0.99},
		{"rack host*2<rack app*2<host", "any(app)", 0.9 * (1 - 0.19*0.19)},
		{"a*1-1 b", "all(a) and b or any(a)", 0.9},
		{"a", "1", 1},
	} {
		body, scope := diagram(c.blocks, c.up)
		verify.Near(t, c.blocks+": "+c.up, solveRBD(t, body, scope, "availability")[0], c.want, 1e-14)
	}
}

func TestGradientsSumOverCopies(t *testing.T) {
	for _, up := range []string{"atleast(2, app) and b", "any(app) and not all(host) and b"} {
		for _, query := range []string{"unavailability", "mttf", "criticality(app)"} {
			body, scope := diagram("b host*3 app*3<host", up)
			checkGradient(t, body, scope, query)
		}
	}
}

func TestMistakesAreInputErrors(t *testing.T) {
	for _, c := range []struct{ blocks, up, query, want string }{
		{"disk", "dsk", "", `1:1: undefined block "dsk"; did you mean "disk"?`},
		{"a*2 b", "b and a", "", "1:7: a has a count"},
		{"a*2 b", "any(a and b)", "", "a has a count"},
		{"a b", "a + b >= 1", "", "is arithmetic"},
		{"web-1", "web-1", "", "in backquotes: `web-1`"},
		{"a b", "atlest(1, a)", "", `did you mean "atleast"?`},
		{"a b", "atleast(a, b)", "", "atleast takes a number"},
		{"a b", "atleast(3, a, b)", "", "asks for 3 of only 2"},
		{"a b", "atleast(1.5, a, b)", "", "must be a whole number"},
		{"a*0", "any(a)", "", "at least 1"},
		{"a*1e9", "any(a)", "", "from 0 to 1000000"},
		{"a<b b<a", "a", "", "depends on itself"},
		{"a*2 b<a", "b", "", "cannot depend on the copies"},
		{"a*2 b*3<a", "any(b)", "", "cannot be paired"},
		{"a", "a", "P(a)", "query of chains and nets"},
		{"a b", "a", "birnbaum(b)", "does not use it"},
		{"a b", "a or b", "risk_reduction(a)", "is infinite"},
		{"a b", "a and not b", "fussell_vesely(a)", "has a negated block"},
		{"a*400", "any(a)", "mttr", "mttr cannot be computed"},
	} {
		body, scope := diagram(c.blocks, c.up)
		m, err := structure.CompileRBD(body, scope, parseQueries(strings.Fields(c.query)...))
		if err == nil && c.query != "" {
			err = m.Solve(t.Context(), scope.Inputs, enginetest.Options(), make([]engine.Answer, 1))
		}
		if input := (*source.Error)(nil); !errors.As(err, &input) || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s: %s: got %v, want %q", c.blocks, c.up, err, c.want)
		}
	}
}

func TestSystemThatNeverFails(t *testing.T) {
	body, scope := diagram("a b", "a or b")
	setTimes(scope, "a", math.Inf(1), 1)
	got := solveRBD(t, body, scope, "unavailability", "mttf", "mttr")
	if got[0] != 0 || !math.IsInf(got[1], 1) || got[2] != 0 {
		t.Errorf("got %v", got)
	}
}

func TestHalfOfAThousand(t *testing.T) {
	body, scope := diagram("node*1000", "atleast(500, node)")
	setTimes(scope, "node", 7, 3)
	got := solveRBD(t, body, scope, "unavailability", "mttr", "cut_sets()")
	up, down := distuv.Binomial{N: 1000, P: 0.7}, 0.0
	for k := range 500 {
		down += up.Prob(float64(k))
	}
	verify.Near(t, "unavailability", got[0], down, 1e-10)
	verify.Near(t, "mttr", got[1], down/(up.Prob(500)*500/7), 1e-10)
	verify.Near(t, "cut sets", got[2], distuv.Binomial{N: 1000, P: 0.5}.Prob(501)*0x1p1000, 1e-10)
}

func TestDiagramIsKeptUntilACountChanges(t *testing.T) {
	body, scope := diagram("host app*n<host", "atleast(2, app)")
	n := scope.Set("n", 3)
	m, answers, options := compileRBD(t, body, scope, "availability", "mttf"), make([]engine.Answer, 2), enginetest.Options()
	for count, want := range map[float64]float64{2: 0.729, 3: 0.9 * 0.972} {
		scope.Inputs[n] = count
		allocations := testing.AllocsPerRun(5, func() {
			if err := m.Solve(t.Context(), scope.Inputs, options, answers); err != nil {
				t.Fatal(err)
			}
		})
		verify.Near(t, "allocations", allocations, 0, 0)
		verify.Near(t, "availability", answers[0].Value, want, 1e-14)
	}
	warnings := 0
	scope.Inputs[n], options.Warn = 1, func(string) { warnings++ }
	for range 2 {
		require.NoError(t, m.Solve(t.Context(), scope.Inputs, options, answers))
		require.Zero(t, answers[0].Value)
	}
	require.Equal(t, 2, warnings, "a vote that never holds is warned of in every solution")
	if slots := m.(engine.Structured).StructuralInputs(); len(slots) != 1 || slots[0] != n {
		t.Errorf("the structural inputs are %v", slots)
	}
}

// grid is up while a row and a column of blocks are, which no order makes small.
func grid(side int) (*model.RBD, *enginetest.Scope) {
	var blocks, rows, columns []string
	for i := range side {
		var row, column []string
		for j := range side {
			row, column = append(row, fmt.Sprintf("b%d_%d", i, j)), append(column, fmt.Sprintf("b%d_%d", j, i))
		}
		blocks = append(blocks, row...)
		rows, columns = append(rows, strings.Join(row, " and ")), append(columns, strings.Join(column, " and "))
	}
	return diagram(strings.Join(blocks, " "), "("+strings.Join(rows, " or ")+") and ("+strings.Join(columns, " or ")+")")
}

func TestLimitAndCancellation(t *testing.T) {
	body, scope := grid(40)
	m, options := compileRBD(t, body, scope, "availability"), enginetest.Options()
	options.MaxMemory = 4 << 20
	err := m.Solve(t.Context(), scope.Inputs, options, make([]engine.Answer, 1))
	if limit := (*bdd.LimitError)(nil); !errors.As(err, &limit) || !strings.Contains(err.Error(), "(4 MB); raise --max-memory") {
		t.Errorf("got %v", err)
	}
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	options = enginetest.Options()
	options.Progress = func(engine.Progress) { cancel() }
	if err := m.Solve(ctx, scope.Inputs, options, make([]engine.Answer, 1)); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}

// A tight limit makes the builder free nodes as it goes, which must change nothing.
func TestAnswerUnderATightLimit(t *testing.T) {
	const side = 9
	body, scope := grid(side)
	// By inclusion and exclusion over the rows and the columns that are up.
	want, ways := 0.0, func(k float64) float64 { return math.Round(distuv.Binomial{N: side, P: 0.5}.Prob(k) * (1 << side)) }
	for rows := 1.0; rows <= side; rows++ {
		for columns := 1.0; columns <= side; columns++ {
			want += math.Pow(-1, rows+columns) * ways(rows) * ways(columns) * math.Pow(0.9, side*(rows+columns)-rows*columns)
		}
	}
	solved := 0
	for nodes := int64(1 << 20); nodes > 1000; nodes = nodes * 2 / 3 {
		options, answers := enginetest.Options(), make([]engine.Answer, 1)
		options.MaxMemory = nodes * bdd.BytesPerNode
		if err := compileRBD(t, body, scope, "availability").Solve(t.Context(), scope.Inputs, options, answers); err == nil {
			verify.Near(t, "availability", answers[0].Value, want, 1e-11)
			solved++
		}
	}
	if solved == 0 {
		t.Error("no limit was enough")
	}
}

func BenchmarkHalfOfAThousand(b *testing.B) {
	body, scope := diagram("node*1000", "atleast(500, node)")
	for b.Loop() {
		solveRBD(b, body, scope, "availability", "unavailability")
	}
}

func BenchmarkSolveAgain(b *testing.B) {
	body, scope := diagram("a b c d e f g node*5", "a and b and c and (d or e) and f and g and any(node)")
	m, answers, options := compileRBD(b, body, scope, "availability", "unavailability"), make([]engine.Answer, 2), enginetest.Options()
	for b.Loop() {
		if err := m.Solve(b.Context(), scope.Inputs, options, answers); err != nil {
			b.Fatal(err)
		}
	}
}
