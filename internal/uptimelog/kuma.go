package uptimelog

import (
	"cmp"
	"context"
	"strings"
	"time"

	"github.com/nines/nines/history"
	"github.com/nines/nines/internal/input/source"
)

const (
	// kumaStep is Uptime Kuma's default time between checks.
	kumaStep = instant(time.Minute)
	// maxRetries bounds the steps for which a monitor is taken to stay pending.
	maxRetries = 10
)

// holdEvents records the changes that a monitor kept when it dropped the samples.
// next is the time of the row after them, or latest.
//
// Kuma keeps no change from pending to up. So a pending check that is not soon
// followed by another change was over at the next check.
func (b *builder) holdEvents(timeline *history.Timeline, events []point, next, step instant) {
	step = cmp.Or(step, kumaStep)
	for i, p := range events {
		until := next
		if i+1 < len(events) {
			until = events[i+1].at
		}
		if b.set(timeline, p.at, p.state); p.pending && until-p.at > maxRetries*step {
			b.set(timeline, p.at+step, history.Up)
			b.note("a pending check whose sequel Uptime Kuma has dropped counts as down for one interval")
		}
	}
}

// checkOneMonitor refuses the beats of several monitors under one name. One
// monitor marks as important each change between up and down, and never two
// beats in a row that are up.
func (b *builder) checkOneMonitor(t *track, points []point) error {
	if b.layout == nil || !b.layout.event.found() || b.layout.name.is("monitorid") || b.NameColumn != "" {
		return nil
	}
	for _, c := range b.layout.qualifiers {
		if c.is("monitorid") {
			return nil
		}
	}
	if len(b.words) > 0 { // the states are no longer Kuma's
		return nil
	}
	flips := 0
	for i := 1; i < len(points); i++ {
		before, p := points[i-1], points[i]
		if !p.event && !p.pending && !before.pending && p.state != before.state && min(p.state, before.state) != history.Unknown {
			flips++
		}
		if flips > 1 || p.event && p.state == history.Up && before.state == history.Up {
			return b.at.errorf("at %s, the beats of %s look like those of several monitors: export the column monitor_id too, "+
				"or give --name-column %s if they are of one", b.stamp(p.at), source.Quote(t.name), b.layout.name.header)
		}
	}
	return nil
}

// readKuma reads the heartbeats of a status page, which are listed by monitor id.
func (j *jsonReader) readKuma(ctx context.Context, page *object) error {
	t := j.newTable(columns{time: stamp{column: column{header: "time"}}, state: column{header: "status", index: 1}, dialect: kumaCodes}, "")
	for i, key := range page.keys {
		id, ok := strings.CutPrefix(key, "heartbeatList.")
		if !ok {
			continue
		}
		t.owner = id
		for item := range j.parts(page.values[i]) {
			j.at.offset = item.offset + 1
			beat := j.object(item)
			if item.kind() != '{' || beat.get("startTime").kind() != 0 {
				return j.at.errorf("these heartbeats are summed into bars, which do not say when an outage began or ended: export the heartbeat table of kuma.db")
			}
			if err := t.add(ctx, []string{beat.get("time").text(), beat.get("status").text()}); err != nil {
				return err
			}
		}
	}
	return nil
}
