package probes

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math"
	"net/http"
	"path"
	"strconv"

	"github.com/nines/nines/history"
	"github.com/nines/nines/internal/promapi"
	"github.com/nines/nines/internal/secret"
	"github.com/nines/nines/monitor"
)

// maxResult holds some 100,000 series.
const maxResult = 32 << 20

// Prometheus is up while an instant query's values are not zero. Prometheus is
// only a witness: when it cannot be asked, the state is unknown.
type Prometheus struct {
	Endpoint `yaml:",inline"`
	Query    secret.Text `yaml:"query,required" doc:"A PromQL query. A series is up when its value is not zero."`
	AtLeast  int         `yaml:"atleast" doc:"How many series must be up; all that are returned, by default."`
	Empty    string      `yaml:"empty" enum:"down,unknown,up" doc:"What a result with no series means; down by default."`
	Timing   `yaml:",inline"`
}

func (p *Prometheus) String() string { return "prometheus " + p.describe() }

// DefaultTiming is slower than the usual one.
func (p *Prometheus) DefaultTiming() Timing { return heavyTiming }

// Validate checks the keys that are written out.
func (p *Prometheus) Validate() error {
	if p.AtLeast < 0 {
		return fmt.Errorf("atleast is %d; it must be 1 or more", p.AtLeast)
	}
	return cmp.Or(p.checkEndpoint(), needKey("query", p.Query), checkTiming(p.Timing))
}

// Open implements monitor.Opener.
func (p *Prometheus) Open(ctx context.Context) (monitor.Probe, error) { return open(ctx, p.open) }

// Probe implements monitor.Probe.
func (p *Prometheus) Probe(ctx context.Context) error { return once(ctx, p) }

func (p *Prometheus) open(env *environment) (prober, error) {
	c, err := p.caller(env, timeoutOf(p), true)
	if err != nil {
		return nil, err
	}
	k := keys{secrets: env.secrets}
	parameters := c.request.URL.Query()
	parameters.Set("query", readKey(&k, "query", p.Query, verbatim))
	c.request.URL.Path, c.request.URL.RawPath = path.Join("/", c.request.URL.Path, "api/v1/query"), ""
	c.request.URL.RawQuery = parameters.Encode()
	return func(ctx context.Context) monitor.Sample {
		response, err := c.call(ctx)
		if err != nil {
			return unknown(err)
		}
		defer func() { _ = response.Body.Close() }()
		values, err := readQueryResult(env, response)
		if err != nil {
			return unknown(err)
		}
		return p.judge(values)
	}, k.err
}

func readQueryResult(env *environment, response *http.Response) ([]float64, error) {
	body, err := io.ReadAll(io.LimitReader(response.Body, maxResult))
	if err != nil {
		return nil, err
	}
	if len(body) == maxResult {
		return nil, errors.New("the result is over 32 MiB; aggregate it in the query")
	}
	var answer struct {
		Status, Error string
		Warnings      []string
		IsPartial     bool
		Data          struct {
			ResultType string
			Result     json.RawMessage
		}
	}
	switch err := json.Unmarshal(body, &answer); {
	case err != nil || answer.Status == "":
		return nil, fmt.Errorf("status %d, and not an answer of the Prometheus API; url is the server's base, without /api/v1", response.StatusCode)
	case answer.Status != "success":
		return nil, fmt.Errorf("the query failed: %s", env.excerpt(answer.Error))
	}
	if cause := promapi.Incomplete(answer.Warnings, answer.IsPartial); cause != "" {
		return nil, fmt.Errorf("the answer may lack some series: %s", env.excerpt(cause))
	}
	return queryValues(answer.Data.ResultType, answer.Data.Result)
}

// queryValues reads samples, each a time and a number written as a string.
func queryValues(resultType string, result json.RawMessage) ([]float64, error) {
	series := make([]struct{ Value [2]json.RawMessage }, 1)
	var err error
	switch resultType {
	case "scalar":
		err = json.Unmarshal(result, &series[0].Value)
	case "vector":
		err = json.Unmarshal(result, &series)
	default:
		return nil, errors.New("the query must give a scalar or an instant vector, not a range or a string")
	}
	values := make([]float64, len(series))
	for i := 0; i < len(series) && err == nil; i++ {
		var text string
		if err = json.Unmarshal(series[i].Value[1], &text); err == nil {
			values[i], err = strconv.ParseFloat(text, 64)
		}
	}
	if err != nil {
		return nil, errors.New("the result holds a value that is not a plain number")
	}
	return values, nil
}

func (p *Prometheus) judge(values []float64) monitor.Sample {
	if len(values) == 0 {
		switch empty := errors.New("the query returned no series"); p.Empty {
		case "up":
			return up()
		case "unknown":
			return unknown(empty)
		default:
			return down(empty)
		}
	}
	var ups, undefined int
	for _, value := range values {
		if math.IsNaN(value) {
			undefined++
		} else if value != 0 {
			ups++
		}
	}
	need := cmp.Or(p.AtLeast, len(values))
	switch monitor.Quorum(need, ups, undefined) {
	case history.Up:
		return up()
	case history.Down:
		return down(fmt.Errorf("%d of %d series are up, and it needs %d", ups, len(values), need))
	}
	return unknown(fmt.Errorf("%d of %d series are NaN", undefined, len(values)))
}
