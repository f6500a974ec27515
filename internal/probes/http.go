package probes

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/nines/nines/internal/secret"
	"github.com/nines/nines/monitor"
)

const (
	// maxBody is how much of a response is read and matched.
	maxBody      = 1 << 20
	maxRedirects = 10
)

// HTTP is up while a request gets a whole, good response in time.
type HTTP struct {
	Endpoint        `yaml:",inline"`
	Method          string        `yaml:"method" enum:"GET,HEAD,POST,PUT,PATCH,DELETE,OPTIONS" doc:"GET by default, or POST with a body."`
	Body            secret.Text   `yaml:"body" doc:"The request's body."`
	Status          []int         `yaml:"status" doc:"The status codes that mean up; 200 to 299 by default."`
	BodyMatch       secret.Text   `yaml:"body_match" doc:"A regular expression that the response's first MiB must match."`
	MaxLatency      time.Duration `yaml:"max_latency" doc:"A slower response means down."`
	FollowRedirects bool          `yaml:"follow_redirects" doc:"Follow up to 10 redirects and judge the last response."`
	// A kept connection can outlive a failed listener, or hide a failed
	// fail-over, so by default each sample makes a new one.
	ReuseConnections bool `yaml:"reuse_connections" doc:"Keep connections open between probes. By default each probe makes a new one."`
	Timing           `yaml:",inline"`
}

func (p *HTTP) String() string { return "http " + p.describe() }

// Validate checks the keys that are written out.
func (p *HTTP) Validate() error {
	for _, code := range p.Status {
		if code < 200 || code > 599 {
			return fmt.Errorf("status %d is not from 200 to 599", code)
		}
	}
	if p.Method == http.MethodHead && !p.BodyMatch.IsZero() {
		return errors.New("body_match can never match, since the answer to HEAD has no body")
	}
	return cmp.Or(p.checkEndpoint(), checkKey("body_match", p.BodyMatch, parsePattern),
		checkLatency(p.MaxLatency, p), checkTiming(p.Timing))
}

// Open implements monitor.Opener.
func (p *HTTP) Open(ctx context.Context) (monitor.Probe, error) { return open(ctx, p.open) }

// Probe implements monitor.Probe.
func (p *HTTP) Probe(ctx context.Context) error { return once(ctx, p) }

func (p *HTTP) open(env *environment) (prober, error) {
	c, err := p.caller(env, timeoutOf(p), p.ReuseConnections)
	if err != nil {
		return nil, err
	}
	k := keys{secrets: env.secrets}
	pattern := readKey(&k, "body_match", p.BodyMatch, parsePattern)
	if c.body = readKey(&k, "body", p.Body, verbatim); c.body != "" {
		c.request.Method = http.MethodPost
	}
	c.request.Method = cmp.Or(p.Method, c.request.Method)
	if p.FollowRedirects {
		c.client.CheckRedirect = p.follow
	}
	return env.within(p.MaxLatency, func(ctx context.Context) error {
		response, err := c.call(ctx)
		if err != nil {
			return err
		}
		defer func() { _ = response.Body.Close() }()
		return cmp.Or(p.judgeStatus(response.StatusCode), p.judgeBody(response.Body, pattern))
	}), k.err
}

// follow keeps the stanza's headers and URL from any other server. Go itself
// withholds only the standard credentials.
func (p *HTTP) follow(next *http.Request, via []*http.Request) error {
	if len(via) > maxRedirects {
		return fmt.Errorf("more than %d redirects", maxRedirects)
	}
	next.Header.Del("Referer")
	if first := via[0].URL; next.URL.Host != first.Host || next.URL.Scheme != first.Scheme && next.URL.Scheme != "https" {
		for name := range p.Headers {
			next.Header.Del(name)
		}
	}
	return nil
}

func (p *HTTP) judgeStatus(code int) error {
	if slices.Contains(p.Status, code) || len(p.Status) == 0 && code/100 == 2 {
		return nil
	}
	status := strings.TrimSpace(fmt.Sprintf("status %d %s", code, http.StatusText(code)))
	switch {
	case len(p.Status) > 0:
		return fmt.Errorf("%s, not one of %v", status, p.Status)
	case code/100 == 3 && !p.FollowRedirects:
		return fmt.Errorf("%s; if that is healthy, set follow_redirects or status", status)
	}
	return errors.New(status)
}

// judgeBody reads even a body that nothing is asked of: a server that hangs or
// dies halfway through its answer is not up.
func (p *HTTP) judgeBody(body io.Reader, pattern *regexp.Regexp) error {
	body = io.LimitReader(body, maxBody)
	if pattern == nil {
		_, err := io.Copy(io.Discard, body)
		return err
	}
	text, err := io.ReadAll(body)
	if err == nil && !pattern.Match(text) {
		return fmt.Errorf("the body does not match %q", p.BodyMatch)
	}
	return err
}
