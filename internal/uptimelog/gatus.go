package uptimelog

import (
	"cmp"
	"context"
	"fmt"
	"net/http"
	"net/url"
	"strings"

	"github.com/nines/nines/history"
	"github.com/nines/nines/internal/input/source"
)

const gatusEndpoints = "/api/v1/endpoints/"

// readGatusServer asks for each endpoint by itself, since the list of all has no
// events. Gatus cuts the size of a first page down to all that it keeps.
func (r *reader) readGatusServer(ctx context.Context, in *input) error {
	base, rest, named := strings.Cut(in.server.Path, gatusEndpoints)
	j := &jsonReader{reader: r}
	ask := func(path string) (value, int, error) {
		status, body, err := r.get(ctx, in, strings.TrimSuffix(base, "/")+gatusEndpoints+path, url.Values{"page": {"1"}, "pageSize": {"1000000"}})
		if status != http.StatusOK || !body.IsValid() {
			body = nil
		}
		return value{raw: body}, status, err
	}
	if key, one := strings.CutSuffix(rest, "/statuses"); one {
		rest = key + "/statuses"
	} else {
		rest = "statuses"
	}
	answer, status, err := ask(rest)
	switch {
	case err != nil:
		return err
	case answer.kind() == '{' && j.object(answer).get("key").kind() == '"':
		return j.orOverflow(j.readGatus(ctx, j.object(answer)))
	case answer.kind() != '[' && named:
		return fmt.Errorf("%s answers with status %d, and not as Gatus does", in.name, status)
	case answer.kind() != '[':
		return r.at.errorf("this is not Gatus, and %s", needsQuery)
	}
	for listed := range j.parts(answer) {
		whole, status, err := ask(j.object(listed).get("key").text() + "/statuses")
		switch {
		case err != nil:
			return err
		case status == http.StatusNotFound: // it belongs to a remote instance
			whole = listed
		case whole.kind() != '{':
			return fmt.Errorf("%s answers with status %d for the endpoint %s", in.name, status, source.Quote(j.object(listed).get("key").text()))
		}
		if err := j.orOverflow(j.readGatus(ctx, j.object(whole))); err != nil {
			return err
		}
	}
	return nil
}

// readGatus reads the status of one endpoint. Gatus keeps its last results, and
// for much longer the events at which its health changed.
func (j *jsonReader) readGatus(ctx context.Context, status *object) error {
	j.hasSamples, j.contract = true, false
	if j.monitor = "Gatus"; status.get("events").kind() == 0 {
		j.note("this answer of Gatus has only its last results, and no events; give the server's URL as the source, to read all that it keeps")
	}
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
			p := point{at: at, state: states[word], event: part.list == "events"}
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
