package uptimelog

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"time"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/nines/nines/internal/input/textfile"
)

const (
	usualStep = 15 * time.Second
	// pagePoints is under the 11,000 a series that Prometheus allows a query.
	pagePoints = 10_000
	// minPoints ends the halving of a page that is too large for the server.
	minPoints = 100
	maxPages  = 10_000
	patience  = 3 * time.Minute
)

var errPageTooLarge = errors.New("the answer is too large; select fewer series")

func serverInput(address string) (*input, error) {
	server, err := url.Parse(address)
	if err != nil || server.Host == "" || server.Scheme != "http" && server.Scheme != "https" ||
		server.User == nil && strings.Contains(address, "@") { // a password with / or # in it is read as a port
		return nil, flagError("", "the URL is not one such as https://user:password@prometheus.example:9090; special characters in a password need %%-escapes")
	}
	return &input{name: server.Scheme + "://" + server.Host, server: server}, nil
}

// excerpt returns a server's words, short and without the secrets sent to it.
func (in *input) excerpt(text, token string) string {
	const limit = 300
	if in.server != nil {
		password, _ := in.server.User.Password()
		secrets := []string{token, cmp.Or(password, in.server.User.Username())}
		for _, values := range in.server.Query() {
			secrets = append(secrets, values...)
		}
		for _, value := range secrets {
			if value != "" {
				text = strings.NewReplacer(value, "***", url.QueryEscape(value), "***").Replace(text)
			}
		}
	}
	quoted := strconv.Quote(strings.ToValidUTF8(text[:min(len(text), limit)], ""))
	return strings.ReplaceAll(quoted[1:len(quoted)-1], `\"`, `"`)
}

// readServer runs a range query over the window, a page at a time.
func (r *reader) readServer(ctx context.Context, in *input) error {
	if r.Query == "" || r.From == "" {
		return r.at.errorf("a Prometheus server needs a query and a window, as in --query probe_success --from now-30d")
	}
	if r.step = cmp.Or(r.step, usualStep); r.step%time.Millisecond != 0 {
		return flagError("--step", "Prometheus counts in whole milliseconds")
	}
	from, _, fromErr := r.clock.bound("--from", r.From, 0)
	to, _, toErr := r.clock.bound("--to", cmp.Or(r.To, "now"), 0)
	if err := cmp.Or(fromErr, toErr); err != nil {
		return err
	}
	// The window must stay where it is now, and Prometheus would carry its last
	// samples into the future.
	r.From, r.To = seconds(from)+"s", seconds(to)+"s"
	to = min(to, instant(time.Now().UnixNano()))
	step, points, rowsBefore := instant(r.step), instant(pagePoints), r.rows
	switch {
	case from >= to || from < 0:
		return flagError("--from", "the window must begin after 1970, before its end and in the past")
	case (to-from)/step/pagePoints > maxPages:
		return flagError("--step", "the window would take more than %d queries; give a longer step", maxPages)
	}
	for from <= to {
		end := from + min(points-1, (to-from)/step)*step
		switch err := r.readPage(ctx, in, from, end); {
		case errors.Is(err, errPageTooLarge) && points > minPoints:
			points /= 2
		case err != nil:
			return err
		default:
			from = end + step
		}
	}
	if r.rows == rowsBefore {
		return r.at.errorf("the query gave no samples in the window")
	}
	return nil
}

func seconds(at instant) string { return fmt.Sprintf("%d.%03d", at/1e9, at%1e9/1e6) }

func (r *reader) readPage(ctx context.Context, in *input, from, to instant) error {
	status, body, err := r.fetch(ctx, in, from, to)
	if failure, ok := errors.AsType[*url.Error](err); ok {
		err = failure.Err // without the URL
	}
	if err != nil {
		return fmt.Errorf("%s: %w", in.name, err)
	}
	j, answer := &jsonReader{reader: r}, &object{}
	if body = bytes.TrimSpace(body); body.IsValid() {
		answer = j.object(value{raw: body})
	}
	switch problem := answer.get("error").text(); {
	case strings.Contains(problem, "too many samples"):
		return fmt.Errorf("%s: %w", in.name, errPageTooLarge)
	case status == http.StatusOK && answer.get("data.resultType").kind() != 0, answer.get("errorType").text() == "bad_data":
		return j.orOverflow(j.readAnswer(ctx, answer))
	case status == http.StatusUnauthorized || status == http.StatusForbidden:
		return fmt.Errorf("%s refuses the query with status %d: put user:password@ in the URL, or a token in NINES_PROMETHEUS_TOKEN", in.name, status)
	case problem != "":
		return fmt.Errorf("%s: the query failed: %s", in.name, in.excerpt(problem, r.Token))
	}
	return fmt.Errorf("%s answers with status %d, and not as the Prometheus API does; give the server's base URL", in.name, status)
}

func (r *reader) fetch(ctx context.Context, in *input, from, to instant) (status int, body jsontext.Value, err error) {
	address, parameters := *in.server, in.server.Query()
	base, _, _ := strings.Cut(address.Path, "/api/v1")
	parameters.Set("query", r.Query)
	parameters.Set("start", seconds(from))
	parameters.Set("end", seconds(to))
	parameters.Set("step", fmt.Sprintf("%dms", r.step.Milliseconds()))
	address.Path, address.RawPath, address.RawQuery = strings.TrimSuffix(base, "/")+"/api/v1/query_range", "", parameters.Encode()
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, address.String(), nil)
	if err != nil {
		return 0, nil, err
	}
	if r.Token != "" && address.User == nil {
		request.Header.Set("Authorization", "Bearer "+r.Token)
	}
	// A redirect would take the secrets to where the user did not send them.
	client := http.Client{Timeout: patience, CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }}
	response, err := client.Do(request)
	if err != nil {
		return 0, nil, err
	}
	defer func() { _ = response.Body.Close() }()
	if body, err = io.ReadAll(&textfile.Limited{From: response.Body, Left: maxValue}); errors.Is(err, textfile.ErrTooLong) {
		err = errPageTooLarge
	}
	return response.StatusCode, body, err
}
