package api

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/nines/nines/internal/faults/target"
	"github.com/nines/nines/internal/sleep"
)

// explainAfter is how long a repair waits before it says why.
const explainAfter = 2 * time.Second

// Repair returns once the instance is running and, if it has an address, answers.
func (t *instanceFault) Repair(ctx context.Context, fault target.Outage) (target.Effect, error) {
	ctx, cancel := context.WithTimeout(ctx, t.limit())
	defer cancel()
	v, err := t.locate(ctx, fault.Notes)
	if errors.Is(err, errNotPinned) {
		// A recovery checks a component under a failed parent with no preflight.
		v, err = t.current(ctx)
	}
	if err != nil {
		return target.Effect{}, err
	}
	s, explain := starter{instanceFault: t, located: v, due: !t.reboots()}, t.explainer(fault)
	err = await(ctx, func() error { return explain(s.step(ctx)) })
	if err == nil && t.address != "" {
		err = await(ctx, func() error {
			if err := t.dial(ctx); err != nil {
				return explain(waitf("the instance is running, but does not answer: %v", err))
			}
			return nil
		})
	}
	return target.Effect{Changed: s.changed}, err
}

// explainer passes errors through, and tells the user once of a wait that is not
// in the schedule. One who took it for a hang might kill the run.
func (t *instanceFault) explainer(fault target.Outage) func(error) error {
	began, told := time.Now(), false
	unplanned := fault.Unsure || began.Before(fault.Due)
	return func(err error) error {
		if !told && time.Since(began) > explainAfter && (transient(err) || unplanned && isWaiting(err)) {
			told = true
			t.site.Notify("waiting up to %v to repair %s: %v", t.limit(), t.site.Component, t.site.Redactor.Error(err))
		}
		return err
	}
}

// starter brings one instance to the running state.
type starter struct {
	instanceFault *instanceFault
	located
	// due says that a start should be sent without a check first.
	due     bool
	changed bool
	// starts counts those that were accepted for a stopped instance.
	starts int
}

// maxStarts is how often an instance may fall back to stopped for a reason that
// waiting does not cure.
const maxStarts = 3

func refusedLaunch(i instance) bool {
	return strings.Contains(i.reason, "Client.InternalError") || strings.Contains(i.reason, "KMSKey")
}

// step sends a start whenever the instance seems to be stopped, which also
// repeats one that fell back, and whenever it seems to be running, to be sure.
func (s *starter) step(ctx context.Context) error {
	seen := instance{id: s.Instance, state: pending}
	if !s.due {
		var err error
		switch seen, err = s.describe(ctx, s.Instance); {
		case err != nil:
			return err
		case gone(seen.state):
			return s.awaitReplacement(ctx, seen)
		case seen.state == running && (s.Strict || s.instanceFault.reboots()):
			return nil
		case seen.state != running && seen.state != stopped:
			return waitf("%v", seen)
		case seen.state == stopped && s.starts >= maxStarts && refusedLaunch(seen):
			return fmt.Errorf("%v after %d starts: if a volume is encrypted, its key must be enabled, and these credentials need kms:CreateGrant on it", seen, s.starts)
		}
	}
	s.due = false
	made, err := s.start(ctx, s.Instance, false)
	switch code := errorCode(err); {
	case code == incorrectState || code == incorrectSpotState || code == notFound:
		return waitf("%v", err)
	case err != nil:
		return err
	}
	if made.from == stopped {
		s.changed, s.starts = true, s.starts+1
	}
	if made.to == running || made.to == "" && seen.state == running {
		return nil
	}
	return waitf("%v", seen)
}

func (s *starter) awaitReplacement(ctx context.Context, lost instance) error {
	switch next, err := s.instanceFault.replacement(ctx, s.located); {
	case err != nil:
		return err
	case next.state == running:
		return nil
	case len(s.instanceFault.tags) > 0 && (s.instanceFault.site.Self || s.Scaled):
		return waitf("%v, and no replacement with its tags is running", lost)
	case lost.state == absent:
		return fmt.Errorf("%v in the region %s, for these credentials", lost, s.region)
	}
	return fmt.Errorf("%v, and can never be started again", lost)
}

// replacement returns the one instance that has taken over the tags of one that
// is gone, or else none. Once it is running, it is the one that later faults hit.
func (t *instanceFault) replacement(ctx context.Context, v located) (instance, error) {
	if len(t.tags) == 0 {
		return instance{}, nil
	}
	matches, err := v.tagged(ctx, t.tags)
	if err != nil || len(matches) != 1 || matches[0].id == v.Instance || matches[0].owner != v.Owner {
		return instance{}, err
	}
	if matches[0].state == running {
		t.notes = v.notes
		t.notes.Instance = matches[0].id
	}
	return matches[0], nil
}

// current returns the instance that the next fault would hit.
func (t *instanceFault) current(ctx context.Context) (located, error) {
	v, err := t.locate(ctx, t.Notes())
	if !errors.Is(err, errNotPinned) {
		return v, err
	}
	c, err := connect(ctx, t.account)
	if err != nil {
		return v, err
	}
	err = await(ctx, func() error {
		i, err := t.find(ctx, c)
		t.notes.Instance, t.notes.Owner = i.id, i.owner
		return err
	})
	return located{c, t.notes}, err
}

// Up paces itself, since the injector would ask a hundred times a second.
func (t *instanceFault) Up(ctx context.Context) (up bool, err error) {
	ctx, cancel := context.WithTimeout(ctx, t.limit())
	defer cancel()
	sleep.For(ctx, time.Until(t.checked.Add(minPoll)))
	t.checked = time.Now()
	v, err := t.current(ctx)
	if err != nil {
		return false, err
	}
	err = await(ctx, func() error {
		i, err := v.describe(ctx, v.Instance)
		if err == nil && gone(i.state) {
			if len(t.tags) == 0 {
				return fmt.Errorf("%v; to follow its replacement, name it by tags", i)
			}
			i, err = t.replacement(ctx, v)
		}
		up = i.state == running
		return err
	})
	return up && err == nil && (t.address == "" || t.dial(ctx) == nil), err
}
