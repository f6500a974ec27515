package uptimelog

import (
	"cmp"
	"context"
	"strings"

	"github.com/nines/nines/history"
	"github.com/nines/nines/internal/input/source"
)

// readExport reads an object if it is in the format of a monitor that we know.
func (j *jsonReader) readExport(ctx context.Context, o *object) (known bool, err error) {
	switch {
	case o.get("data.resultType").kind() != 0, o.get("errorType").kind() != 0:
		return true, j.readAnswer(ctx, o)
	case o.get("resultType").kind() != 0:
		return true, j.readMatrix(ctx, o.get("resultType"), o.get("result"))
	case o.get("metric").kind() == '{' && o.get("values").kind() == '[' && o.get("timestamps").kind() == 0: // as promtool prints it
		return true, j.readSeries(ctx, o)
	case o.get("heartbeatList").kind() == '{':
		return true, j.readKuma(ctx, o)
	case o.get("monitorList").kind() != 0 && o.get("notificationList").kind() != 0:
		return true, j.at.errorf("this backup of Uptime Kuma holds its settings, and no history: export the heartbeat table of kuma.db")
	case o.get("key").kind() == '"' && o.get("results").kind() != 0:
		return true, j.readGatus(ctx, o)
	}
	return false, nil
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

// readGatus reads the status of one endpoint. Gatus keeps its last results, and
// for much longer the events at which its health changed.
func (j *jsonReader) readGatus(ctx context.Context, status *object) error {
	j.hasSamples, j.contract = true, false
	key := status.get("key").text()
	t, err := j.track(key)
	if err != nil {
		return err
	}
	t.labels = map[string]string{"name": cmp.Or(status.get("name").text(), key)}
	states := map[string]history.State{"true": history.Up, "false": history.Down, "HEALTHY": history.Up, "UNHEALTHY": history.Down}
	firstResult := latest
	for _, part := range []struct{ list, state string }{{"results", "success"}, {"events", "type"}} {
		for item := range j.parts(status.get(part.list)) {
			j.at.offset = item.offset + 1
			row := j.object(item)
			word := row.get(part.state).text()
			if word == "START" {
				continue
			}
			at, err := j.clock.instant(row.get("timestamp").text(), 0)
			if err != nil {
				return j.at.errorf("%w", err)
			}
			p := point{at, states[word], part.list == "events"}
			switch {
			case p.state == history.Unknown:
				return j.at.errorf("%s is not a %s that Gatus writes", source.Quote(word), part.state)
			case !p.event:
				firstResult = min(firstResult, at)
			case at >= firstResult:
				continue
			}
			if err := j.addPoint(ctx, t, p); err != nil {
				return err
			}
		}
	}
	return nil
}
