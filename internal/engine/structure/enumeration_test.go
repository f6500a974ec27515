package structure_test

import (
	"fmt"
	"math"
	"math/bits"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/nines/nines/internal/engine"
	"github.com/nines/nines/internal/engine/boolean"
	"github.com/nines/nines/internal/engine/enginetest"
	"github.com/nines/nines/internal/engine/structure"
	"github.com/nines/nines/internal/model"
	"github.com/nines/nines/internal/testutil/verify"
)

// formula is a structure as text, and as a function of the blocks that are down.
type formula struct {
	text string
	up   func(down uint) bool
}

// randomFormula repeats both blocks and whole parts, which it keeps in made.
func randomFormula(r *rand.Rand, blocks, depth int, negate bool, made *[]formula) formula {
	if len(*made) > 0 && r.IntN(8) == 0 {
		return (*made)[r.IntN(len(*made))]
	}
	if depth == 0 || r.IntN(6) == 0 {
		i := r.IntN(blocks)
		return formula{fmt.Sprint("b", i), func(down uint) bool { return down>>i&1 == 0 }}
	}
	args, texts := make([]formula, 2+r.IntN(3)), []string{}
	for i := range args {
		args[i] = randomFormula(r, blocks, depth-1, negate, made)
		texts = append(texts, args[i].text)
	}
	need := 1 + r.IntN(len(args))
	f := formula{fmt.Sprintf("atleast(%d, %s)", need, strings.Join(texts, ", ")), func(down uint) bool {
		count := 0
		for _, arg := range args {
			if arg.up(down) {
				count++
			}
		}
		return count >= need
	}}
	switch vote := f; {
	case negate && r.IntN(4) == 0:
		f = formula{"(not " + vote.text + ")", func(down uint) bool { return !vote.up(down) }}
	case negate && r.IntN(8) == 0:
		f = formula{"(" + texts[0] + " != " + texts[1] + ")", func(down uint) bool { return args[0].up(down) != args[1].up(down) }}
	case need == 1:
		f.text = "(" + strings.Join(texts, " or ") + ")"
	case need == len(args):
		f.text = "(" + strings.Join(texts, " and ") + ")"
	}
	*made = append(*made, f)
	return f
}

// trial is a random diagram, with the state of the system in every state of its blocks.
type trial struct {
	body       *model.RBD
	mttf, mttr []float64
	up         []bool
}

func forTrials(t *testing.T, negate bool, check func(t *testing.T, c trial)) {
	for seed := range uint64(300) {
		r := rand.New(rand.NewPCG(seed, 0))
		blocks := 1 + r.IntN(10)
		f := randomFormula(r, blocks, 1+r.IntN(3), negate, new([]formula))
		c := trial{body: &model.RBD{Up: enginetest.Parse(f.text)}}
		for i := range blocks {
			c.body.Blocks = append(c.body.Blocks, model.Block{Name: fmt.Sprint("b", i)})
			// Down to 1e-12, so that subtraction anywhere would show.
			c.mttf, c.mttr = append(c.mttf, math.Pow(10, 13*r.Float64()-1)), append(c.mttr, 0.5+r.Float64())
		}
		for down := range uint(1) << blocks {
			c.up = append(c.up, f.up(down))
		}
		if check(t, c); t.Failed() {
			t.Fatalf("seed %d: %s", seed, f.text)
		}
	}
}

func (c trial) scope() *enginetest.Scope {
	scope := &enginetest.Scope{}
	for i, b := range c.body.Blocks {
		setTimes(scope, b.Name, c.mttf[i], c.mttr[i])
	}
	return scope
}

// chance sums the probabilities of the states that pass.
func (c trial) chance(pass func(down uint) bool) (sum float64) {
	for down := range uint(len(c.up)) {
		if !pass(down) {
			continue
		}
		p := 1.0
		for i := range c.mttf {
			p *= [2]float64{c.mttf[i], c.mttr[i]}[down>>i&1] / (c.mttf[i] + c.mttr[i])
		}
		sum += p
	}
	return sum
}

func (c trial) unavailability() float64 { return c.chance(func(down uint) bool { return !c.up[down] }) }

func (c trial) critical(i int) float64 {
	return c.chance(func(down uint) bool { return c.up[down] != c.up[down^1<<i] })
}

func (c trial) cutSets() (cuts []uint) {
	for down := range uint(len(c.up)) {
		if !c.up[down] && !slices.ContainsFunc(cuts, func(cut uint) bool { return cut&down == cut }) {
			cuts = append(cuts, down)
		}
	}
	return cuts
}

func TestSteadyStateMatchesEnumeration(t *testing.T) {
	for _, negate := range []bool{false, true} {
		forTrials(t, negate, func(t *testing.T, c trial) {
			got := solveRBD(t, c.body, c.scope(), "availability", "unavailability")
			up, down := c.chance(func(down uint) bool { return c.up[down] }), c.unavailability()
			verify.Near(t, "availability", got[0], up, 1e-12)
			verify.Near(t, "unavailability", got[1], down, 1e-12)
			frequency := 0.0
			for i := range c.mttf {
				frequency += c.critical(i) / (c.mttf[i] + c.mttr[i])
			}
			if frequency > 0 {
				got = solveRBD(t, c.body, c.scope(), "mttf", "mttr")
				verify.Near(t, "mttf", got[0], up/frequency, 1e-10)
				verify.Near(t, "mttr", got[1], down/frequency, 1e-10)
			}
		})
	}
}

func analyse(t *testing.T, c trial) *structure.Analysis {
	scope := c.scope()
	a, err := compileRBD(t, c.body, scope, "availability").(*structure.Model).Analyse(t.Context(), scope.Inputs, enginetest.Options(), 1<<len(c.mttf))
	if err != nil {
		t.Fatal(err)
	}
	return a
}

func blockNumber(name string) int { return int(name[1] - '0') }

func TestCutSetsMatchEnumeration(t *testing.T) {
	for _, negate := range []bool{false, true} {
		forTrials(t, negate, func(t *testing.T, c trial) {
			a, want := analyse(t, c), c.cutSets()
			var got []uint
			for k, set := range a.CutSets {
				var down uint
				for _, name := range set.Names {
					down |= 1 << blockNumber(name)
				}
				got = append(got, down)
				if k > 0 && set.Probability > a.CutSets[k-1].Probability*(1+1e-12) {
					t.Errorf("%v comes after the less likely %v", set, a.CutSets[k-1])
				}
			}
			if slices.Sort(got); !slices.Equal(got, want) || a.Count != float64(len(want)) {
				t.Errorf("%g cut sets %b, want %b", a.Count, got, want)
			}
			pairs := len(slices.DeleteFunc(want, func(cut uint) bool { return bits.OnesCount(cut) != 2 }))
			verify.Near(t, "cut_sets(2)", solveRBD(t, c.body, c.scope(), "cut_sets(2)")[0], float64(pairs), 0)
		})
	}
}

func TestImportanceMatchesEnumeration(t *testing.T) {
	forTrials(t, false, func(t *testing.T, c trial) {
		all, cuts := c.unavailability(), c.cutSets()
		for _, row := range analyse(t, c).Importance {
			i := blockNumber(row.Name)
			bit := uint(1) << i
			verify.Near(t, "Birnbaum", row.Birnbaum, c.critical(i), 1e-10)
			verify.Near(t, "criticality", row.Criticality, c.chance(func(down uint) bool { return !c.up[down] && c.up[down&^bit] })/all, 1e-10)
			verify.Near(t, "risk achievement", row.RiskAchievement, c.chance(func(down uint) bool { return !c.up[down|bit] })/all, 1e-12)
			verify.Near(t, "Fussell-Vesely", *row.FussellVesely, c.chance(func(down uint) bool {
				return slices.ContainsFunc(cuts, func(cut uint) bool { return cut&bit != 0 && cut&down == cut })
			})/all, 1e-12)
			if without := c.chance(func(down uint) bool { return !c.up[down&^bit] }); without > 0 {
				verify.Near(t, "risk reduction", *row.RiskReduction, all/without, 1e-12)
			} else if row.RiskReduction != nil {
				t.Errorf("risk reduction = %g, want none", *row.RiskReduction)
			}
		}
	})
}

func TestGradientsMatchDifferences(t *testing.T) {
	for _, negate := range []bool{false, true} {
		forTrials(t, negate, func(t *testing.T, c trial) {
			if !slices.Contains(c.up, true) || !slices.Contains(c.up, false) {
				return
			}
			for i := range c.mttf {
				c.mttf[i] = 1 + math.Log1p(c.mttf[i])/10 // where differences are accurate
			}
			row := analyse(t, c).Importance[0]
			queries := []string{"availability", "unavailability", "mttf", "mttr", "birnbaum(_)", "criticality(_)", "risk_achievement(_)"}
			if row.FussellVesely != nil {
				queries = append(queries, "fussell_vesely(_)")
			}
			if row.RiskReduction != nil {
				queries = append(queries, "risk_reduction(_)")
			}
			for _, query := range queries {
				checkGradient(t, c.body, c.scope(), strings.Replace(query, "(_)", "("+row.Name+")", 1))
			}
		})
	}
}

// checkGradient moves each block's availability, mttf and mttr by itself.
func checkGradient(t *testing.T, body *model.RBD, scope *enginetest.Scope, query string) {
	m := compileRBD(t, body, scope, query)
	value := solve(t, m, scope.Inputs, 1)[0]
	gradient := make([]float64, len(scope.Inputs))
	if err := m.(engine.Differentiable).Backward(t.Context(), scope.Inputs, []float64{1}, enginetest.Options(), gradient); err != nil {
		t.Fatal(err)
	}
	for first := 0; first < len(gradient); first += 4 {
		for _, direction := range [][4]float64{{1, -1, 0, 0}, {0, 0, 1, 0}, {0, 0, 0, 1}} {
			const h = 1e-6
			more, less, got := slices.Clone(scope.Inputs), slices.Clone(scope.Inputs), 0.0
			for k, d := range direction {
				more[first+k], less[first+k], got = more[first+k]+h*d, less[first+k]-h*d, got+d*gradient[first+k]
			}
			if want := (solve(t, m, more, 1)[0] - solve(t, m, less, 1)[0]) / (2 * h); !(math.Abs(got-want) <= 1e-7*(1+math.Abs(value)+math.Abs(want))) {
				t.Errorf("%s by %v from %s = %g, want %g", query, direction, scope.Names[first], got, want)
			}
		}
	}
}

func TestTrackerFollowsChanges(t *testing.T) {
	forTrials(t, true, func(t *testing.T, c trial) {
		circuit := boolean.NewCircuit(len(c.mttf))
		up, err := structure.Wire(circuit, c.body, func(name string) boolean.Signal { return circuit.Variable(blockNumber(name)) }, nil)
		if err != nil {
			t.Fatal(err)
		}
		tracker, r := circuit.NewTracker(up), rand.New(rand.NewPCG(1, 1))
		var down uint
		for range 200 {
			if tracker.Holds() != c.up[down] {
				t.Errorf("wrong with %b down", down)
			}
			i := r.IntN(len(c.mttf))
			down ^= 1 << i
			tracker.Set(i, down>>i&1 == 0)
		}
	})
}
