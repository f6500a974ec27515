package uptimelog

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"time"
)

const (
	usualStep = 15 * time.Second
	// pagePoints is under the 11,000 a series that Prometheus allows a query.
	pagePoints = 10_000
	// minPoints ends the halving of a page that is too large for the server.
	minPoints = 100
	maxPages  = 10_000

	needsQuery = "a Prometheus server needs a query and a window, as in --query probe_success --from now-30d"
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
func (r *reader) excerpt(text string) string {
	in := r.at.input
	const limit = 300
	if in.server != nil {
		password, _ := in.server.User.Password()
		secrets := []string{r.Token, cmp.Or(password, in.server.User.Username())}
		for _, values := range r.header {
			for _, value := range values {
				secrets = append(secrets, value, value[strings.LastIndexByte(value, ' ')+1:])
			}
		}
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
	if r.Query == "" {
		return r.readGatusServer(ctx, in)
	}
	if r.From == "" {
		return r.at.errorf(needsQuery)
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
	if r.rows == rowsBefore && r.partial == "" {
		return r.at.errorf("the query gave no samples in the window")
	}
	return nil
}

func seconds(at instant) string { return fmt.Sprintf("%d.%03d", at/1e9, at%1e9/1e6) }

func (r *reader) readPage(ctx context.Context, in *input, from, to instant) error {
	base, _, _ := strings.Cut(in.server.Path, "/api/v1")
	status, body, err := r.get(ctx, in, strings.TrimSuffix(base, "/")+"/api/v1/query_range", url.Values{
		"query": {r.Query}, "start": {seconds(from)}, "end": {seconds(to)}, "step": {fmt.Sprintf("%dms", r.step.Milliseconds())},
	})
	if err != nil {
		return err
	}
	j, answer := &jsonReader{reader: r}, &object{}
	if body.IsValid() {
		answer = j.object(value{raw: body})
	}
	switch problem := answer.get("error").text(); {
	case strings.Contains(problem, "too many samples"):
		return fmt.Errorf("%s: %w", in.name, errPageTooLarge)
	case status == http.StatusOK && answer.get("data.resultType").kind() != 0, answer.get("errorType").text() == "bad_data":
		return j.orOverflow(j.readAnswer(ctx, answer))
	case problem != "":
		return fmt.Errorf("%s: the query failed: %s", in.name, r.excerpt(problem))
	}
	return fmt.Errorf("%s answers with status %d, and not as the Prometheus API does; give the server's base URL", in.name, status)
}
