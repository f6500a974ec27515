// Package toxiproxy is the fault that cuts or slows the connections through a
// Toxiproxy, by its HTTP API. It needs neither root nor a host.
package toxiproxy

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/nines/nines/internal/faults/claim"
	"github.com/nines/nines/internal/faults/shell"
	"github.com/nines/nines/internal/faults/target"
	"github.com/nines/nines/internal/input/quantity"
	"github.com/nines/nines/internal/remote"
	"github.com/nines/nines/internal/secret"
)

// Stanza disables a proxy, or gives it toxics.
type Stanza struct {
	target.Unopened
	API       secret.Text   `yaml:"api" doc:"the URL of Toxiproxy's API; http://127.0.0.1:8474 by default"`
	Proxy     secret.Text   `yaml:"proxy,required" doc:"the proxy's name"`
	Delay     time.Duration `yaml:"delay" doc:"what is added in each direction; with neither this nor rate, the proxy is disabled"`
	Jitter    time.Duration `yaml:"jitter" doc:"the most by which the delay varies, either way"`
	Rate      string        `yaml:"rate" doc:"the bandwidth of each connection in each direction, such as 1Mbit"`
	Direction string        `yaml:"direction" enum:"both,upstream,downstream" doc:"towards the server, or the client; both by default"`
	Timeout   time.Duration `yaml:"timeout" doc:"the limit on a fault or a repair; 2min by default"`
}

// Toxiproxy counts in milliseconds and in kilobytes a second.
const bitsInKB = 8000

// CopyKey says that each copy of a component may list its own proxy.
func (*Stanza) CopyKey() string { return "proxy" }

// Validate reports keys that cannot work.
func (s *Stanza) Validate() error {
	bits, err := quantity.BitsPerSecond(cmp.Or(s.Rate, "1Gbit"))
	switch {
	case err != nil:
		return fmt.Errorf("rate: %w", err)
	case bits < bitsInKB:
		return errors.New("rate must be 8kbit or more")
	case s.Jitter < 0 || s.Jitter > s.Delay || s.Delay%time.Millisecond != 0 || s.Jitter%time.Millisecond != 0:
		return errors.New("delay and jitter must be whole milliseconds, and jitter no more than delay")
	case s.Direction != "" && s.Delay == 0 && s.Rate == "":
		return errors.New("direction goes with delay or rate")
	case s.API.Literal != "" && !strings.HasPrefix(s.API.Literal, "http://") && !strings.HasPrefix(s.API.Literal, "https://"):
		return errors.New("api must be a URL, such as http://127.0.0.1:8474")
	}
	return target.ValidateKeys(s.Timeout)
}

type toxic struct {
	Name       string           `json:"name"`
	Type       string           `json:"type"`
	Stream     string           `json:"stream"`
	Attributes map[string]int64 `json:"attributes"`
}

type proxy struct {
	Enabled bool `json:"enabled"`
	Toxics  []struct {
		Name string `json:"name"`
	} `json:"toxics,omitempty"`
}

func (p proxy) has(t toxic) bool {
	for _, present := range p.Toxics {
		if present.Name == t.Name {
			return true
		}
	}
	return false
}

type proxyTarget struct {
	spec *Stanza
	url  string
	// toxics are named for the run. With none, the fault disables the proxy.
	toxics []toxic
	claim  string
}

// Open implements target.Spec.
func (s *Stanza) Open(site target.Site) (target.Target, error) {
	texts := secret.Resolver{Redactor: site.Redactor}
	api := strings.TrimSuffix(cmp.Or(texts.Value(s.API), "http://127.0.0.1:8474"), "/")
	t := &proxyTarget{spec: s, url: api + "/proxies/" + url.PathEscape(texts.Value(s.Proxy))}
	t.claim = claim.Key("toxiproxy", t.url, s.API.Env+s.Proxy.Env != "")
	for _, stream := range []string{"upstream", "downstream"} {
		add := func(kind string, attributes map[string]int64) {
			if cmp.Or(s.Direction, "both") == "both" || s.Direction == stream {
				t.toxics = append(t.toxics, toxic{shell.Mark(site) + "_" + kind + "_" + stream, kind, stream, attributes})
			}
		}
		if s.Delay > 0 {
			add("latency", map[string]int64{"latency": s.Delay.Milliseconds(), "jitter": s.Jitter.Milliseconds()})
		}
		if bits, err := quantity.BitsPerSecond(s.Rate); err == nil {
			add("bandwidth", map[string]int64{"rate": bits / bitsInKB})
		}
	}
	return t, texts.Err
}

func (t *proxyTarget) Plan() target.Plan {
	path := "/proxies/" + t.spec.Proxy.String()
	plan := target.Plan{
		Kind: "toxiproxy", Summary: "disable the proxy " + t.spec.Proxy.String(), Claim: t.claim,
		Fail: "POST " + path + ` {"enabled":false}`, Repair: "POST " + path + ` {"enabled":true}`, Check: "GET " + path,
		Guarantee: "Toxiproxy has no timer: if nines dies, the fault stays until `nines recover`", Unguarded: true,
	}
	if len(t.toxics) > 0 {
		plan.Summary, plan.Fail, plan.Repair = "slow the connections through the proxy "+t.spec.Proxy.String(), "", ""
	}
	for _, toxic := range t.toxics {
		body, _ := json.Marshal(toxic) // strings and numbers always encode
		plan.Fail += fmt.Sprintf("POST %s/toxics %s\n", path, body)
		plan.Repair += fmt.Sprintf("DELETE %s/toxics/%s\n", path, toxic.Name)
	}
	return plan
}

func (*proxyTarget) Notes() json.RawMessage { return nil }

func (t *proxyTarget) Preflight(ctx context.Context) error {
	now, err := t.call(ctx, http.MethodGet, "", nil)
	if err == nil && !now.Enabled {
		err = errors.New("it is not up: the proxy is disabled")
	}
	return err
}

func (t *proxyTarget) Up(ctx context.Context) (bool, error) {
	now, err := t.call(ctx, http.MethodGet, "", nil)
	return (now.Enabled || len(t.toxics) > 0) && !slices.ContainsFunc(t.toxics, now.has), err
}

func (t *proxyTarget) Fail(ctx context.Context, _ target.Outage) (target.Effect, error) {
	return t.reconcile(ctx, true)
}

func (t *proxyTarget) Repair(ctx context.Context, _ target.Outage) (target.Effect, error) {
	return t.reconcile(ctx, false)
}

// reconcile sends what is missing, and reads the proxy again to see it done.
func (t *proxyTarget) reconcile(ctx context.Context, failed bool) (effect target.Effect, err error) {
	for pass := 0; ; pass++ {
		now, err := t.call(ctx, http.MethodGet, "", nil)
		if err != nil {
			return effect, err
		}
		var calls []func() (proxy, error)
		if len(t.toxics) == 0 && now.Enabled == failed {
			calls = append(calls, func() (proxy, error) { return t.call(ctx, http.MethodPost, "", proxy{Enabled: !failed}) })
		}
		for _, toxic := range t.toxics {
			if failed && !now.has(toxic) {
				calls = append(calls, func() (proxy, error) { return t.call(ctx, http.MethodPost, "/toxics", toxic) })
			} else if !failed && now.has(toxic) {
				calls = append(calls, func() (proxy, error) { return t.call(ctx, http.MethodDelete, "/toxics/"+toxic.Name, nil) })
			}
		}
		if len(calls) == 0 {
			return effect, nil
		} else if pass > 0 {
			return effect, errors.New("the proxy is not as Toxiproxy was asked to make it")
		}
		for _, call := range calls {
			if _, err := call(); err != nil {
				return effect, err
			}
		}
		effect = target.Effect{Changed: true, At: time.Now()}
	}
}

// client ignores proxy variables, and keeps no connection that could go stale.
var client = http.Client{Transport: &http.Transport{DisableKeepAlives: true}}

// call returns the proxy for a GET.
func (t *proxyTarget) call(ctx context.Context, method, path string, body any) (answer proxy, err error) {
	const maxAnswer, maxShown = 1 << 20, 200
	ctx, cancel := context.WithTimeout(ctx, cmp.Or(t.spec.Timeout, target.DefaultTimeout))
	defer cancel()
	var content bytes.Buffer
	if body != nil {
		_ = json.NewEncoder(&content).Encode(body) // strings and numbers always encode
	}
	request, err := http.NewRequestWithContext(ctx, method, t.url+path, &content)
	if err != nil {
		return answer, err
	}
	response, err := client.Do(request)
	if err != nil {
		return answer, &remote.ConnectionError{Host: "of Toxiproxy", Sent: method != http.MethodGet, Err: err}
	}
	defer func() { _ = response.Body.Close() }()
	text, err := io.ReadAll(io.LimitReader(response.Body, maxAnswer))
	if err == nil && response.StatusCode >= http.StatusMultipleChoices {
		err = fmt.Errorf("%s: %.*q", response.Status, maxShown, bytes.TrimSpace(text))
	} else if err == nil && method == http.MethodGet {
		err = json.Unmarshal(text, &answer)
	}
	if err != nil {
		return answer, fmt.Errorf("asking Toxiproxy about the proxy %s: %w", t.spec.Proxy, err)
	}
	return answer, nil
}
