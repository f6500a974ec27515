package srn

import (
	"math"
	"slices"

	"github.com/nines/nines/distributions"
	"github.com/nines/nines/internal/model/expr"
)

// MaxTokens is the most tokens in a place, and the greatest multiplicity.
const MaxTokens = 1<<30 - 1

// Tokens is a number of tokens in, or a change to, a place.
type Tokens struct{ Place, Count int32 }

// Rule is a transition at given inputs.
type Rule struct {
	*Transition
	// Origin is the index of the net's transition whose firing this rule's
	// firing is, or -1 for a step within its phases.
	Origin   int
	Priority float64

	// Needs and Blocks are the input and inhibitor arcs of fixed multiplicity.
	Needs, Blocks []Tokens
	// Reads lists the places on which the answer of Activity depends.
	Reads []int

	game                                 *Game
	effect                               []Tokens
	varyingIn, varyingOut, varyingBlocks []varyingArc

	condition func(marking []int32) (bool, error) // the guard
	maxBusy   int32                               // servers, unless serversAt is set
	serversAt expr.Func
	rate      float64 // the speed, unless speedAt is set
	speedAt   expr.Func
	dist      distributions.Distribution // the delay, unless it depends on the marking
	plain     bool                       // Activity is always 1 server at rate
}

// varyingArc is an arc whose multiplicity depends on the marking.
type varyingArc struct {
	arc
	at expr.Func
}

// count checks that the value of p is a whole number of tokens or servers.
func count(p *expr.Program, value float64, what, owner string) (int32, error) {
	whole := math.Round(value)
	if whole >= 0 && whole <= MaxTokens && math.Abs(value-whole) <= 1e-9 {
		return int32(whole), nil
	}
	return 0, p.Pos().Errorf("the %s of %s must be a whole number from 0 to %d, but is %g", what, owner, MaxTokens, value)
}

func (g *Game) bind(t *Transition) (Rule, error) {
	r := Rule{Transition: t, game: g, Priority: 1, maxBusy: 1}
	for _, step := range []func() error{r.bindArcs, r.bindServers, r.bindSpeed, r.bindPriority} {
		if err := step(); err != nil {
			return r, err
		}
	}
	if t.guard != nil {
		guard := t.guard.Bind(g.inputs)
		r.condition = func(marking []int32) (bool, error) {
			value := guard(marking)
			if math.IsNaN(value) {
				return false, g.Undefined(t.guard, marking)
			}
			return value != 0, nil
		}
	}
	r.findReads()
	r.plain = len(r.Reads) == 0 && r.condition == nil && r.maxBusy == 1
	return r, nil
}

func (r *Rule) bindArcs() (err error) {
	var gives []Tokens
	if r.Needs, r.varyingIn, err = r.splitArcs(r.in); err != nil {
		return err
	}
	if r.Blocks, r.varyingBlocks, err = r.splitArcs(r.inhibit); err != nil {
		return err
	}
	if gives, r.varyingOut, err = r.splitArcs(r.out); err != nil {
		return err
	}
	for _, need := range r.Needs {
		r.effect = addChange(r.effect, need.Place, -need.Count)
	}
	for _, give := range gives {
		r.effect = addChange(r.effect, give.Place, give.Count)
	}
	r.effect = slices.DeleteFunc(r.effect, func(change Tokens) bool { return change.Count == 0 })
	return nil
}

func (r *Rule) splitArcs(arcs []arc) (fixed []Tokens, varying []varyingArc, err error) {
	for _, a := range arcs {
		tokens := int32(1)
		if p := a.multiplicity; p != nil && p.UsesState() {
			varying = append(varying, varyingArc{a, p.Bind(r.game.inputs)})
			continue
		} else if p != nil {
			if tokens, err = count(p, p.Eval(r.game.inputs, nil), "multiplicity of an arc", r.Name); err != nil {
				return nil, nil, err
			}
		}
		if tokens > 0 {
			fixed = append(fixed, Tokens{int32(a.place), tokens})
		}
	}
	return fixed, varying, nil
}

// addChange adds to the change of a place. Past MaxTokens the sum only has to
// stay too large.
func addChange(changes []Tokens, place, by int32) []Tokens {
	for i := range changes {
		if changes[i].Place == place {
			changes[i].Count = min(changes[i].Count+by, MaxTokens+1)
			return changes
		}
	}
	return append(changes, Tokens{place, by})
}

func (r *Rule) bindServers() (err error) {
	switch p := r.servers; {
	case r.Timing == Immediate:
	case r.infinite:
		r.maxBusy = math.MaxInt32
	case p != nil && p.UsesState():
		r.serversAt = p.Bind(r.game.inputs)
	case p != nil:
		r.maxBusy, err = count(p, p.Eval(r.game.inputs, nil), "number of servers", r.Name)
	}
	return err
}

func (r *Rule) bindSpeed() (err error) {
	switch varies := len(r.SpeedPlaces()) > 0; {
	case r.delay != nil && r.delay.endless(r.game.inputs):
	case r.delay != nil:
		r.rate = 1
		if !varies {
			r.dist, err = r.delay.build(r.game.inputs, nil)
		}
	case varies:
		r.speedAt = r.speed.Bind(r.game.inputs)
	default:
		r.rate, err = r.Speed(r.game.inputs, nil)
	}
	return err
}

func (r *Rule) bindPriority() (err error) {
	if r.priority != nil {
		r.Priority, err = r.priority.Number(r.game.inputs, nil)
	}
	return err
}

func (r *Rule) findReads() {
	programs := []*expr.Program{r.guard, r.servers, r.speed}
	var places []int
	for _, a := range slices.Concat(r.varyingIn, r.varyingBlocks) {
		programs = append(programs, a.multiplicity)
		places = append(places, a.place)
	}
	if r.maxBusy > 1 || r.serversAt != nil {
		for _, need := range r.Needs {
			places = append(places, int(need.Place))
		}
	}
	places = append(places, union(programs, (*expr.Program).States)...)
	slices.Sort(places)
	r.Reads = slices.Compact(places)
}

// Uses returns the places whose tokens the rule's expressions read, or are
// compared with. Any other place matters only through Needs and Blocks, and to
// the number of busy servers.
func (r *Rule) Uses() []int {
	programs := []*expr.Program{r.guard, r.servers}
	places := slices.Clone(r.SpeedPlaces())
	for _, a := range slices.Concat(r.varyingIn, r.varyingBlocks) {
		places = append(places, a.place)
	}
	for _, a := range slices.Concat(r.varyingIn, r.varyingOut, r.varyingBlocks) {
		programs = append(programs, a.multiplicity)
	}
	return append(places, union(programs, (*expr.Program).States)...)
}

func (r *Rule) arcsAllow(marking []int32) bool {
	for _, need := range r.Needs {
		if marking[need.Place] < need.Count {
			return false
		}
	}
	for _, block := range r.Blocks {
		if marking[block.Place] >= block.Count {
			return false
		}
	}
	return true
}

// Activity returns the number of busy servers, which is 0 if the rule is
// disabled, and the speed of each, in a marking that Needs and Blocks allow.
// The speed of a general delay is 1, or 0 if it never ends.
func (r *Rule) Activity(marking []int32) (servers int32, speed float64, err error) {
	if r.plain {
		return 1, r.rate, nil
	}
	return r.activity(marking)
}

func (r *Rule) activity(marking []int32) (servers int32, speed float64, err error) {
	if servers, err = r.busy(marking); servers == 0 {
		return 0, 0, err
	}
	speed = r.rate
	if r.speedAt != nil {
		if speed, err = r.speedOf(r.speedAt(marking)); err != nil {
			return 0, 0, r.game.inMarking(err, marking)
		}
	}
	if speed*float64(servers) > math.MaxFloat64 {
		return 0, 0, r.game.Undefined(r.speed, marking)
	}
	return servers, speed, nil
}

// busy is the first result of Activity.
func (r *Rule) busy(marking []int32) (servers int32, err error) {
	if r.condition != nil {
		if holds, err := r.condition(marking); !holds {
			return 0, err
		}
	}
	servers = r.maxBusy
	if r.serversAt != nil {
		if servers, err = count(r.servers, r.serversAt(marking), "number of servers", r.Name); err != nil {
			return 0, r.game.inMarking(err, marking)
		}
	}
	if servers > 1 {
		for _, need := range r.Needs {
			if need.Count == 1 {
				servers = min(servers, marking[need.Place])
			} else {
				servers = min(servers, marking[need.Place]/need.Count)
			}
		}
	}
	if len(r.varyingIn)+len(r.varyingBlocks) > 0 {
		if servers, err = r.limitByVaryingArcs(marking, servers); err != nil {
			return 0, err
		}
	}
	if servers == math.MaxInt32 {
		return 0, r.Pos.Errorf("%s has infinite servers and takes no tokens in %s, so its rate would be infinite",
			r.Name, r.game.Describe(marking))
	}
	return servers, nil
}

func (r *Rule) limitByVaryingArcs(marking []int32, servers int32) (int32, error) {
	for i := range r.varyingBlocks {
		a := &r.varyingBlocks[i]
		if tokens, err := r.multiplicity(a, marking); err != nil || tokens > 0 && marking[a.place] >= tokens {
			return 0, err
		}
	}
	for i := 0; i < len(r.varyingIn) && servers > 0; i++ {
		a := &r.varyingIn[i]
		tokens, err := r.multiplicity(a, marking)
		if err != nil {
			return 0, err
		}
		if tokens > 0 {
			servers = min(servers, marking[a.place]/tokens)
		}
	}
	return servers, nil
}

func (r *Rule) multiplicity(a *varyingArc, marking []int32) (int32, error) {
	tokens, err := count(a.multiplicity, a.at(marking), "multiplicity of an arc", r.Name)
	if err != nil {
		return 0, r.game.inMarking(err, marking)
	}
	return tokens, nil
}

// Changes returns what firing does to a marking, with each place at most once.
// It may use *scratch, and the caller must not change the result.
func (r *Rule) Changes(marking []int32, scratch *[]Tokens) ([]Tokens, error) {
	if len(r.varyingIn)+len(r.varyingOut) == 0 {
		return r.effect, nil
	}
	return r.varyingChanges(marking, scratch)
}

func (r *Rule) varyingChanges(marking []int32, scratch *[]Tokens) ([]Tokens, error) {
	changes := append((*scratch)[:0], r.effect...)
	for side, arcs := range [...][]varyingArc{r.varyingIn, r.varyingOut} {
		for i := range arcs {
			tokens, err := r.multiplicity(&arcs[i], marking)
			if err != nil {
				return nil, err
			}
			changes = addChange(changes, int32(arcs[i].place), int32(2*side-1)*tokens)
		}
	}
	*scratch = changes
	return changes, nil
}

// Delay returns the distribution of a general delay that begins in a marking.
func (r *Rule) Delay(marking []int32) (distributions.Distribution, error) {
	if r.dist != nil {
		return r.dist, nil
	}
	dist, err := r.delay.build(r.game.inputs, marking)
	if err != nil {
		return nil, r.game.inMarking(err, marking)
	}
	return dist, nil
}
