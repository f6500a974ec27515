package experiment

import (
	"fmt"
	"sync"
	"time"

	"github.com/nines/nines/history"
	"github.com/nines/nines/monitor"
	"github.com/nines/nines/scenarios"
)

// stopConditions watches the monitor's changes for a reason to end the run.
type stopConditions struct {
	maxOutage time.Duration
	guards    map[string]bool
	// met delivers the first condition that is met.
	met chan string

	mutex  sync.Mutex
	origin time.Time
	// deadlines has a timer for each service that is down, and each guard that
	// cannot be asked.
	deadlines map[string]*time.Timer
}

// blindGuardLimit is how long a run goes on without word from a guard.
const blindGuardLimit = 30 * time.Second

func newStopConditions(stop scenarios.Stop) *stopConditions {
	s := &stopConditions{
		maxOutage: stop.MaxOutage, guards: map[string]bool{},
		met: make(chan string, 1), deadlines: map[string]*time.Timer{},
	}
	for _, guard := range stop.Guards {
		s.guards[guard.Name] = true
	}
	return s
}

func (s *stopConditions) changed(change monitor.Change) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	name := change.Service
	deadline, ticking := s.deadlines[name]
	switch {
	case change.State == history.Up:
		if ticking {
			deadline.Stop()
			delete(s.deadlines, name)
		}
	case s.guards[name] && change.State == history.Down:
		s.meet(fmt.Sprintf("the guard %s failed: %v", name, change.Cause))
	case ticking:
		// Unknown time does not end an outage.
	case s.guards[name]:
		s.meetAt(name, change.At+blindGuardLimit, fmt.Sprintf("the guard %s could not be asked for %v: %v", name, blindGuardLimit, change.Cause))
	case change.State == history.Down && s.maxOutage > 0:
		s.meetAt(name, change.At+s.maxOutage, fmt.Sprintf("%s was down for longer than max_outage, %v: %v", name, s.maxOutage, change.Cause))
	}
}

func (s *stopConditions) meetAt(name string, at time.Duration, reason string) {
	s.deadlines[name] = time.AfterFunc(at-time.Since(s.origin), func() { s.meet(reason) })
}

func (s *stopConditions) meet(reason string) {
	select {
	case s.met <- reason:
	default:
	}
}

// unrecorded keeps the guards out of the history: they are not judged.
type unrecorded struct{}

func (unrecorded) RecordService(string, time.Duration, history.State) {}
func (unrecorded) RecordPoint(string, string, history.Point)          {}
func (unrecorded) RecordEvidence(string, time.Duration)               {}
