package uptimelog

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/nines/nines/internal/input/source"
	"github.com/nines/nines/internal/promapi"
)

// readAnswer reads an answer of the Prometheus API.
func (j *jsonReader) readAnswer(ctx context.Context, answer *object) error {
	if answer.get("status").text() == "error" {
		return j.at.errorf("the query failed: %s", j.excerpt(answer.get("error").text()))
	}
	warnings := j.texts(answer.get("warnings"), nil)
	if cause := promapi.Incomplete(warnings, answer.get("isPartial").text() == "true"); cause != "" && !j.KeepPartial {
		j.partial = j.excerpt(cause)
		j.note("an answer may lack some series, so its time is unknown (--keep-partial reads it as it is): %s", j.partial)
		return nil
	}
	for _, warning := range warnings {
		j.note("Prometheus warns: %s", j.excerpt(warning))
	}
	return j.readMatrix(ctx, answer.get("data.resultType"), answer.get("data.result"))
}

func (j *jsonReader) readMatrix(ctx context.Context, resultType, result value) error {
	if resultType.text() != "matrix" {
		return j.at.errorf("the result is a %s, of one moment; save the answer of /api/v1/query_range", source.Quote(resultType.text()))
	}
	for series := range j.parts(result) {
		j.at.offset = series.offset + 1
		if err := j.readSeries(ctx, j.object(series)); err != nil {
			return err
		}
	}
	return nil
}

func (j *jsonReader) readSeries(ctx context.Context, series *object) error {
	j.hasSamples, j.contract, j.clock.unit = true, false, time.Second
	t, err := j.trackOf(series)
	if err != nil {
		return err
	}
	states := j.vocabulary(oneIsUp)
	if t.labels["__name__"] == "monitor_status" {
		states = j.newTable(columns{dialect: kumaCodes}, "").states
	}
	j.monitor = "Prometheus"
	var pair []string
	for sample := range j.parts(series.get("values")) {
		j.at.offset = sample.offset + 1
		if pair = j.texts(sample, pair[:0]); len(pair) != 2 {
			return j.at.errorf("a sample must be a time and a value, not %s", source.Quote(sample.text()))
		}
		at, err := j.clock.instant(pair[0], 0)
		if err != nil {
			return j.at.errorf("%w", err)
		}
		m, err := states.read(pair[1])
		if err != nil {
			return j.at.errorf("the value %s is not 0 or 1; compare in the query, as in `x > bool 0`, or say what it means with --up or --down", source.Quote(pair[1]))
		}
		if err := j.addPoint(ctx, t, point{at: at, state: m.state, pending: m.pending}); err != nil {
			return err
		}
	}
	return nil
}

// trackOf returns the track of a series, which is known by all its labels unless
// --name-column names one.
func (j *jsonReader) trackOf(series *object) (*track, error) {
	labels := map[string]string{}
	for i, key := range series.keys {
		if label, ok := strings.CutPrefix(key, "metric."); ok {
			labels[label] = series.values[i].text()
		}
	}
	names := slices.Sorted(maps.Keys(labels))
	var pairs []string
	for _, label := range names {
		if label != "__name__" {
			pairs = append(pairs, fmt.Sprintf("%s=%q", label, labels[label]))
		}
	}
	name := labels["__name__"]
	switch {
	case j.NameColumn == noColumn, len(labels) == 0:
		name = "query"
	case j.NameColumn != "":
		if name = labels[j.NameColumn]; name == "" {
			return nil, j.at.errorf("--name-column: a series has no label %s, only %s", source.Quote(j.NameColumn), list(names))
		}
	case len(pairs) > 0:
		name += "{" + strings.Join(pairs, ",") + "}"
	}
	t, err := j.track(name)
	if err == nil && j.NameColumn == "" {
		t.labels = labels
	}
	return t, err
}
