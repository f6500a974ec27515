package survey

import (
	"context"
	"math/rand/v2"
	"slices"
	"sort"
	"time"

	"github.com/nines/nines/history"
)

// Behaviour is how a simulated system responds to its components.
type Behaviour interface {
	// Change is told of each failure and repair. It returns whether each service is
	// up once it has settled, and the gap that comes before that.
	Change(component int, up bool) []Response
}

// Response is what a simulated service does after a change.
type Response struct {
	Up bool
	// Gap is downtime that starts at once. A repair ends that of a failure.
	Gap time.Duration
}

// Virtual is a Target that is simulated, in virtual time. `nines plan` sizes a
// survey on one, and the study of the method calibrates it on many.
type Virtual struct {
	// Latency is the mean time that a fault or a repair takes to be confirmed.
	Latency time.Duration
	// Flaky is the share of samples that give the wrong state.
	Flaky float64

	model     *Model
	behaviour Behaviour
	random    *rand.Rand
	now       time.Duration
	services  []virtualService
	down      []bool
	// heals is when each component that repairs itself will have, or 0.
	heals    []time.Duration
	recorded history.History
}

type virtualService struct {
	up bool
	// gaps has, by component, when the gap of its last change ends.
	gaps []time.Duration
	// last is the time of the last sample, and next of the next.
	last, next time.Duration
}

// NewVirtual returns a system whose components and services are all up.
func NewVirtual(model *Model, behaviour Behaviour, random *rand.Rand) *Virtual {
	n := len(model.Components)
	v := &Virtual{model: model, behaviour: behaviour, random: random, down: make([]bool, n), heals: make([]time.Duration, n)}
	for _, service := range model.Services {
		v.services = append(v.services, virtualService{up: true, gaps: make([]time.Duration, n), next: service.Interval / 2})
		v.recorded.Services = append(v.recorded.Services, history.Timeline{Name: service.Name})
	}
	return v
}

// Now implements Target.
func (v *Virtual) Now() time.Duration { return v.now }

// Sleep implements Target.
func (v *Virtual) Sleep(ctx context.Context, d time.Duration) error {
	for until := v.now + d; ; {
		next := -1
		for c, at := range v.heals {
			if at > 0 && at <= until && (next < 0 || at < v.heals[next]) {
				next = c
			}
		}
		if next < 0 {
			v.advance(until)
			return ctx.Err()
		}
		v.advance(v.heals[next])
		v.heals[next] = 0
		v.act([]int{next}, history.Repair, 0)
	}
}

// advance samples each service up to a time, as the monitor would: at its interval
// ± 20%, with a change placed midway between two samples.
func (v *Virtual) advance(until time.Duration) {
	for i := range v.services {
		s, interval, timeline := &v.services[i], v.model.Services[i].Interval, &v.recorded.Services[i]
		gapEnds := slices.Max(s.gaps)
		for s.next <= until {
			state := history.Down
			if (s.up && s.next >= gapEnds) != (v.random.Float64() < v.Flaky) {
				state = history.Up
			}
			timeline.Set((s.last+s.next)/2, state)
			s.last, s.next = s.next, s.next+time.Duration(float64(interval)*(0.8+0.4*v.random.Float64()))
		}
	}
	v.now = max(v.now, until)
}

// act changes components at a random moment between sending and confirmation.
func (v *Virtual) act(components []int, action history.Action, latency time.Duration) {
	sent := max(v.now, 1)
	taken := time.Duration(float64(latency) * (0.5 + v.random.Float64()))
	v.advance(sent + time.Duration(float64(taken)*v.random.Float64()))
	for _, c := range components {
		v.down[c] = action == history.Fail
		for i, response := range v.behaviour.Change(c, !v.down[c]) {
			v.services[i].up, v.services[i].gaps[c] = response.Up, v.now+response.Gap
		}
		v.recorded.Events = append(v.recorded.Events, history.Event{
			Component: v.model.Components[c].Name, Action: action, Planned: sent, Sent: sent, Confirmed: sent + taken, Outcome: history.Done,
		})
	}
	v.advance(sent + taken)
}

func (v *Virtual) indices(names []string) (components []int) {
	for _, name := range names {
		components = append(components, slices.IndexFunc(v.model.Components, func(c Component) bool { return c.Name == name }))
	}
	return components
}

// Fail implements Target.
func (v *Virtual) Fail(names []string, _, _ time.Duration) error {
	components := v.indices(names)
	v.act(components, history.Fail, v.Latency)
	for _, c := range components {
		if component := v.model.Components[c]; component.SelfRepair {
			v.heals[c] = v.now + firstHold/10
			if component.TTR != nil {
				v.heals[c] = v.now + seconds(component.TTR.Sample(v.random)) + 1
			}
		}
	}
	return nil
}

// Repair implements Target.
func (v *Virtual) Repair(names []string) error {
	components := v.indices(names)
	if sent := slices.DeleteFunc(slices.Clone(components), func(c int) bool { return v.heals[c] > 0 || !v.down[c] }); len(sent) > 0 {
		v.act(sent, history.Repair, v.Latency)
	}
	for _, c := range components {
		if v.heals[c] > 0 {
			_ = v.Sleep(context.Background(), v.heals[c]-v.now) // only a context makes it fail
		}
	}
	return nil
}

// AwaitUp implements Target.
func (v *Virtual) AwaitUp() error { return nil }

// Ready implements Target.
func (v *Virtual) Ready(context.Context) error { return nil }

// History implements Target.
func (v *Virtual) History(since time.Duration) *history.History {
	h := v.recorded
	h.Length = v.now
	h.Events = h.Events[sort.Search(len(h.Events), func(i int) bool { return h.Events[i].Sent >= since }):]
	return &h
}
