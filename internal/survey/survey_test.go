package survey

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/nines/nines/distributions"
	"github.com/nines/nines/history"
	"github.com/nines/nines/internal/engine/boolean"
)

// In these tests a component is up for 999 hours and down for one.
const (
	hour  = 3600.0
	q     = 0.001
	cycle = 1000 * hour
)

// modelOf names each component by a letter. Each of cuts, such as "ab", is a cut
// set that the model claims.
func modelOf(names string, cuts ...string) *Model {
	m := &Model{Tolerance: 0.25, Confidence: 0.95, Grace: 30 * time.Second}
	for _, name := range strings.Split(names, "") {
		m.Components = append(m.Components, Component{Name: name, Group: name, MTTF: cycle - hour, TTR: distributions.Exponential{Scale: hour}, Injected: true})
	}
	service, predicted := Service{Name: "s", Interval: 100 * time.Millisecond, Timeout: time.Second}, 0.0
	for _, cut := range cuts {
		predicted += math.Pow(q, float64(len(cut)))
		service.Terms = append(service.Terms, func(c *boolean.Circuit, own []boolean.Signal) (up boolean.Signal) {
			up = boolean.False
			for _, name := range cut {
				up = c.Or(up, own[strings.IndexRune(names, name)])
			}
			return up
		})
	}
	if m.Services = []Service{service}; len(cuts) == 0 {
		predicted = math.NaN()
	}
	m.Predict = func(context.Context, [][]float64) ([]float64, error) {
		return slices.Repeat([]float64{predicted}, len(m.Services)), nil
	}
	return m
}

// change is what a scripted system is told.
type change struct {
	name string
	up   bool
	// down has the letters of all that is down after it.
	down string
}

func (c change) allDown(cuts ...string) bool {
	return slices.ContainsFunc(cuts, func(cut string) bool { return strings.Trim(cut, c.down) == "" })
}

type scripted struct {
	model   *Model
	down    string
	maxDown int
	respond func(change) []Response
}

func (s *scripted) Change(c int, up bool) []Response {
	name := s.model.Components[c].Name
	if s.down = strings.ReplaceAll(s.down, name, ""); !up {
		s.down += name
	}
	s.maxDown = max(s.maxDown, len(s.down))
	return s.respond(change{name, up, s.down})
}

func targetOf(m *Model, respond func(change) Response) *Virtual {
	return NewVirtual(m, &scripted{model: m, respond: func(c change) []Response { return []Response{respond(c)} }}, rand.New(rand.NewPCG(1, 2)))
}

func cutsOnly(cuts ...string) func(change) Response {
	return func(c change) Response { return Response{Up: !c.allDown(cuts...)} }
}

func (s surveyed) cutSets() (cuts []string) {
	for _, cut := range s.CutSets {
		cuts = append(cuts, strings.Join(cut.Components, ""))
	}
	return cuts
}

func (s surveyed) mustCover(t *testing.T, truth float64) {
	t.Helper()
	assert.True(t, s.covers(truth), "%g is not in %g to %g", truth, s.Low, s.High)
}

func TestHiddenCutSetsAndSpareRedundancyAreFound(t *testing.T) {
	m := modelOf("abcdefgh", "a", "bc")
	m.MaxDown, m.Hold = 3, time.Second
	target := targetOf(m, cutsOnly("bc", "dg", "ah"))
	s := conduct(t, m, target, Options{})
	assert.Equal(t, []string{"ah", "bc", "dg"}, s.cutSets())
	assert.Equal(t, [][]string{{"a"}}, s.Spared)
	assert.Equal(t, []int{1}, s.KeptTerms)
	assert.InEpsilon(t, 1-(1-q*q)*(1-q*q)*(1-q*q), s.Unavailability, 1e-9)
	assert.Less(t, s.UntestedShare, 0.01)
	assert.Equal(t, 3, target.behaviour.(*scripted).maxDown)
}

func TestAServiceWithNoModelGetsOne(t *testing.T) {
	m := modelOf("abcde")
	m.Hold = time.Second
	s := conduct(t, m, targetOf(m, cutsOnly("ab", "cde")), Options{})
	assert.Contains(t, s.cutSets(), "ab")
	s.mustCover(t, 1-(1-q*q)*(1-q*q*q))
}

func TestAGapShorterThanTheProbesRefutesAPair(t *testing.T) {
	m := modelOf("ab", "ab")
	for i := range m.Components {
		m.Components[i].MTTF, m.Components[i].TTR = 30*24*hour, distributions.Exponential{Scale: 120}
	}
	down := 120 / (30*24*hour + 120)
	m.Predict = func(context.Context, [][]float64) ([]float64, error) { return []float64{down * down}, nil }
	s := conduct(t, m, targetOf(m, func(c change) Response {
		if !c.up && len(c.down) == 1 {
			return Response{Up: true, Gap: 80 * time.Millisecond}
		}
		return Response{Up: len(c.down) < 2}
	}), Options{})
	s.mustCover(t, down*down+2*0.08*down/120)
	assert.True(t, s.refutes(down*down))
}

// slowFailover takes 30 s to go on without a.
func slowFailover(c change) Response {
	if !c.up && c.down == "a" {
		return Response{Up: true, Gap: 30 * time.Second}
	}
	return Response{Up: len(c.down) < 2}
}

func TestASlowFailoverIsNoCutSet(t *testing.T) {
	m := modelOf("ab", "ab")
	truth := q*q + hour*-math.Expm1(-30/hour)*(1-q)/cycle
	s := conduct(t, m, targetOf(m, slowFailover), Options{})
	assert.Equal(t, []string{"ab"}, s.cutSets())
	assert.Equal(t, []string{"a"}, s.Gaps[0].Components)
	assert.InDelta(t, 30, s.Gaps[0].Length, 0.1)
	s.mustCover(t, truth)

	// With no time to wait for its end, both readings stand.
	short := conduct(t, m, targetOf(m, slowFailover), Options{Until: 40 * time.Second})
	short.mustCover(t, truth)
	short.mustCover(t, q)
	assert.False(t, short.CutSets[0].Settled)
	assert.LessOrEqual(t, short.target.Now(), 42*time.Second)
}

func TestAnUnexpectedOutageIsHeldUpToTheRealRepairTime(t *testing.T) {
	m := modelOf("ab", "ab")
	var told []LongHold
	s := conduct(t, m, targetOf(m, cutsOnly("a")), Options{Notify: func(hold LongHold) { told = append(told, hold) }})
	assert.True(t, s.CutSets[0].Settled)
	assert.InDelta(t, hour, s.CutSets[0].Held, 5)
	assert.Equal(t, LongHold{"s", []string{"a"}, time.Hour}, told[len(told)-1])
	assert.InEpsilon(t, q, s.Low, 0.01)

	m.MaxOutage = time.Minute
	limited := conduct(t, m, targetOf(m, cutsOnly("a")), Options{})
	for _, outage := range limited.target.recorded.Services[0].Outages(history.Span{To: limited.target.Now()}) {
		assert.Less(t, outage.Length(), time.Minute)
	}
	assert.Less(t, limited.Low, q/50)
}

func TestAMovingRoleIsFollowed(t *testing.T) {
	m, leader, random := modelOf("abc", "ab", "ac", "bc"), "b", rand.New(rand.NewPCG(3, 4))
	for i := range m.Components {
		m.Components[i].Group = "member"
	}
	s := conduct(t, m, targetOf(m, func(c change) Response {
		if response := (Response{Up: len(c.down) < 2}); c.up || c.name != leader {
			return response
		}
		leader = string(strings.ReplaceAll("abc", leader, "")[random.IntN(2)])
		return Response{Up: len(c.down) < 2, Gap: 8 * time.Second}
	}), Options{})
	assert.True(t, s.Gaps[0].Role)
	s.mustCover(t, 3*q*q-2*q*q*q+8/cycle)
	assert.Less(t, len(s.Trials), 80, "sampling which failures cause a gap would take hundreds")
}

func TestGapsAfterRepairsAreToldApart(t *testing.T) {
	m := modelOf("abc", "ab", "ac", "bc")
	s := conduct(t, m, targetOf(m, func(c change) Response {
		gaps := map[int]time.Duration{0: 2 * time.Second, 1: 9 * time.Second}
		if c.up {
			return Response{Up: len(c.down) < 2, Gap: gaps[len(c.down)]}
		}
		return Response{Up: len(c.down) < 2}
	}), Options{})
	require.Len(t, s.Gaps, 2)
	assert.Equal(t, []Event{Failback, Recovery}, []Event{s.Gaps[0].Event, s.Gaps[1].Event})
	assert.InDelta(t, 2, s.Gaps[0].Length, 0.1)
	assert.InDelta(t, 9, s.Gaps[1].Length, 0.1)
	assert.True(t, s.Gaps[1].Quorum)
}

func TestTheStartOfAColdSpareCounts(t *testing.T) {
	m := modelOf("abc", "abc")
	m.Hold = time.Minute
	m.Services[0].Interval = 10 * time.Millisecond
	s := conduct(t, m, targetOf(m, func(c change) Response {
		if !c.up && c.allDown("ab") {
			return Response{Up: len(c.down) < 3, Gap: 36 * time.Second}
		}
		return Response{Up: len(c.down) < 3}
	}), Options{})
	assert.True(t, s.Gaps[0].Together)
	s.mustCover(t, q*q*q+q*q*(1-q)*-math.Expm1(-72/hour))
	assert.True(t, s.refutes(q*q*q))
}

func TestAThirdFaultThatHidesAnOutageIsCaught(t *testing.T) {
	m := modelOf("abcde", "de")
	m.Hold = time.Second
	for seed := range uint64(5) {
		s := conduct(t, m, targetOf(m, func(c change) Response {
			return Response{Up: !c.allDown("de") && (!c.allDown("ab") || c.allDown("c"))}
		}), Options{Seed: seed})
		assert.Equal(t, []string{"ab", "de"}, s.cutSets())
		assert.NotEmpty(t, s.Masked)
		s.mustCover(t, 1-(1-q*q)*(1-q*q*(1-q)))
	}
}

func TestAParentTakesItsChildrenDown(t *testing.T) {
	m := modelOf("abxy") // x runs on a, and y on b
	m.Hold, m.Components[2].Parents, m.Components[3].Parents = time.Second, []int{0}, []int{1}
	s := conduct(t, m, targetOf(m, cutsOnly("xy", "ay", "xb", "ab")), Options{})
	side := 1 - (1-q)*(1-q)
	assert.InEpsilon(t, side*side, s.Unavailability, 1e-9)
	assert.Equal(t, [][]string{{"x", "y"}}, s.AddedCuts)
	for _, trial := range s.Trials {
		assert.NotSubset(t, trial.Components, []string{"a", "x"})
	}
}

func TestRepairsByTheSystemAreMeasured(t *testing.T) {
	m := modelOf("ab", "a")
	target := targetOf(modelOf("ab"), cutsOnly("a"))
	m.Components[0].SelfRepair, m.Components[0].TTR = true, nil
	target.model.Components[0].SelfRepair, target.model.Components[0].TTR = true, distributions.Uniform{Min: 2, Max: 6}
	m.Predict = func(context.Context, [][]float64) ([]float64, error) { return []float64{math.NaN()}, nil }
	s := conduct(t, m, target, Options{})
	assert.Equal(t, []string{"a"}, s.cutSets())
	assert.Greater(t, len(s.Repairs[0]), 10)
	s.mustCover(t, 4/(cycle-hour+4))
	assert.Less(t, s.High/s.Low, 1.3)
}

func TestEachServiceGetsItsOwnCutSets(t *testing.T) {
	m := modelOf("abcd")
	m.Hold, m.Services = time.Second, append(m.Services, Service{Name: "t", Interval: 200 * time.Millisecond, Timeout: time.Second})
	both := &scripted{model: m, respond: func(c change) []Response { return []Response{cutsOnly("a")(c), cutsOnly("bc", "ad")(c)} }}
	s := conduct(t, m, NewVirtual(m, both, rand.New(rand.NewPCG(1, 2))), Options{})
	assert.Equal(t, []string{"a"}, s.cutSets())
	assert.Equal(t, []string{"ad", "bc"}, surveyed{Estimate: s.Services[1]}.cutSets())
}

func TestWhatMaxDownForbidsStaysInTheInterval(t *testing.T) {
	m := modelOf("abc", "ab")
	m.MaxDown = 1
	s := conduct(t, m, targetOf(m, cutsOnly("ab", "bc")), Options{})
	assert.Empty(t, s.CutSets)
	assert.InDelta(t, 3, s.UntestedShare, 0.01)
	s.mustCover(t, 2*q*q)
	assert.False(t, s.confirms(q*q))
}

func TestAComponentWithNoFaultIsTakenOnTrust(t *testing.T) {
	m := modelOf("ab", "a", "b")
	m.Components[1].Injected = false
	s := conduct(t, m, targetOf(m, cutsOnly("a")), Options{})
	assert.InEpsilon(t, 1-(1-q)*(1-q), s.Unavailability, 1e-9)
	assert.True(t, s.confirms(2*q))
}

func TestManyCopiesAreNotAllTried(t *testing.T) {
	m := modelOf("abcdefghijkl")
	for i := range m.Components {
		m.Components[i].Group = "node"
	}
	m.Services[0].Terms = []Term{func(c *boolean.Circuit, own []boolean.Signal) boolean.Signal { return c.AtLeast(11, own...) }}
	s := conduct(t, m, targetOf(m, func(c change) Response { return Response{Up: len(c.down) < 2} }), Options{})
	assert.Len(t, s.CutSets, provenCopies, "of 66")
	assert.True(t, s.ByCopies)
	assert.Less(t, s.UntestedShare, 0.01)
}

func TestAnOutageThatNeverEndsStopsTheSurveyAndIsNotPriced(t *testing.T) {
	m, broken := modelOf("ab", "ab"), false
	m.Hold = time.Second
	target := targetOf(m, func(c change) Response {
		broken = broken || len(c.down) == 2
		return Response{Up: !broken}
	})
	s, err := New(t.Context(), m, &history.History{})
	require.NoError(t, err)
	_, err = s.Conduct(t.Context(), target, Options{})
	assert.ErrorContains(t, err, "after the repair of a, b (if it needs longer, raise experiment.grace): service s is not steadily up")

	s, err = New(t.Context(), m, target.History(0))
	require.NoError(t, err)
	result, err := s.Result(t.Context())
	require.NoError(t, err)
	e := result.Services[0]
	assert.Equal(t, []string{"a", "b"}, e.Unended.Components)
	assert.Empty(t, e.Gaps)
	assert.InEpsilon(t, q*q, e.Unavailability, 1e-9)
	assert.Equal(t, 1.0, e.High)
}

// recorded is a history of one trial of a, which lasts from 10 s to 20 s.
func recorded(service func(at time.Duration) history.State) *history.History {
	h := &history.History{Length: 30 * time.Second, Services: []history.Timeline{{Name: "s"}}}
	for at := time.Duration(0); at < h.Length; at += 100 * time.Millisecond {
		h.Services[0].Set(at, service(at))
	}
	for i, action := range []history.Action{history.Fail, history.Repair} {
		at := time.Duration(i+1) * 10 * time.Second
		h.Events = append(h.Events, history.Event{Component: "a", Action: action, Planned: at, Sent: at, Confirmed: at, Outcome: history.Done})
	}
	return h
}

func TestTrialsAreReadForWhatTheyShow(t *testing.T) {
	during := func(state func(sample int) history.State) *history.History {
		return recorded(func(at time.Duration) history.State {
			if at < 10*time.Second || at >= 20*time.Second {
				return history.Up
			}
			return state(int(at/(100*time.Millisecond)) - 100)
		})
	}
	downIf := func(down func(sample int) bool) *history.History {
		return during(func(sample int) history.State {
			return map[bool]history.State{true: history.Down, false: history.Up}[down(sample)]
		})
	}
	drifted := downIf(func(int) bool { return false })
	drifted.Events = append(drifted.Events, history.Event{Component: "a", Action: history.Fail, Sent: 15 * time.Second, Confirmed: 15 * time.Second, Outcome: history.Restored})
	type reading struct {
		known, down     bool
		length, lasting float64
	}
	for name, c := range map[string]struct {
		*history.History
		want reading
	}{
		"a gap":                      {downIf(func(i int) bool { return i < 30 }), reading{true, false, 3, 0}},
		"a flaky sample":             {downIf(func(i int) bool { return i == 88 }), reading{true, false, 0, 0}},
		"a flaky sample in a cut":    {downIf(func(i int) bool { return i != 88 }), reading{true, true, 9.9, 0}},
		"a late outage":              {downIf(func(i int) bool { return i >= 60 }), reading{true, true, 4, 0}},
		"probes that the repair met": {downIf(func(i int) bool { return i < 91 }), reading{true, true, 9.1, 0}},
		"every other request":        {downIf(func(i int) bool { return i%2 == 0 }), reading{true, false, 5, 0.5}},
		"a gap with flaky samples":   {downIf(func(i int) bool { return i < 75 && i != 55 && i != 65 }), reading{true, false, 7.3, 0}},
		"no evidence":                {during(func(int) history.State { return history.Unknown }), reading{}},
		"a fault that did not stay":  {drifted, reading{}},
	} {
		s, err := newSystem(modelOf("ab"))
		require.NoError(t, err)
		o := s.readTrials(c.History)[0].outcomes[0]
		assert.Equal(t, c.want, reading{o.known, o.down, math.Round(o.held.length*10) / 10, math.Round(o.lasting*10) / 10}, name)
	}
}

func TestAStoredSurveyIsJudgedAsItWasAndGoesOn(t *testing.T) {
	m := modelOf("abcdef", "bc")
	m.Hold = time.Second
	target := targetOf(m, cutsOnly("bc", "df"))
	half := conduct(t, m, target, Options{MaxTrials: 7})
	stored, err := New(t.Context(), m, target.History(0))
	require.NoError(t, err)
	again, err := stored.Result(t.Context())
	require.NoError(t, err)
	assert.Equal(t, half.Trials, again.Trials)
	assert.InEpsilon(t, half.High, again.Services[0].High, 0.01)

	_, err = stored.Conduct(t.Context(), target, Options{})
	require.NoError(t, err)
	whole, err := stored.Result(t.Context())
	require.NoError(t, err)
	assert.Equal(t, []string{"bc", "df"}, surveyed{Estimate: whole.Services[0]}.cutSets())
	assert.True(t, stored.Complete())
}
