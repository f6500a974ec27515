package uptimelog

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"time"

	"github.com/go-json-experiment/json/jsontext"
	"golang.org/x/net/http/httpguts"

	"github.com/nines/nines/internal/input/textfile"
	"github.com/nines/nines/internal/sleep"
)

const (
	requestTimeout = 3 * time.Minute
	maxTries       = 7
	firstWait      = 500 * time.Millisecond
	maxWait        = time.Minute
)

func parseHeaders(lines []string) (http.Header, error) {
	header := http.Header{}
	for _, line := range lines {
		name, text, ok := strings.Cut(line, ":")
		if name, text = strings.TrimSpace(name), strings.TrimSpace(text); !ok || !httpguts.ValidHeaderFieldName(name) || !httpguts.ValidHeaderFieldValue(text) {
			return nil, flagError("--header", `expected a name and a value, as in "X-Scope-OrgID: team"`) // the value may be secret
		}
		header.Add(name, text)
	}
	return header, nil
}

// get asks a server, and again after a wait while it says that it is busy.
func (r *reader) get(ctx context.Context, in *input, path string, own url.Values) (status int, body jsontext.Value, err error) {
	address, parameters := *in.server, in.server.Query()
	maps.Copy(parameters, own)
	address.Path, address.RawPath, address.RawQuery = path, "", parameters.Encode()
	for try, wait := 1, firstWait; ; try, wait = try+1, 2*wait {
		response, body, err := r.getOnce(ctx, &address)
		if failure, ok := errors.AsType[*url.Error](err); ok {
			err = failure.Err // without the URL
		}
		switch {
		case err != nil:
			return 0, nil, fmt.Errorf("%s: %w", in.name, err)
		case response.StatusCode == http.StatusUnauthorized || response.StatusCode == http.StatusForbidden:
			return 0, nil, fmt.Errorf("%s refuses the query with status %d: put user:password@ in the URL, or a token in NINES_PROMETHEUS_TOKEN; "+
				"Mimir and Cortex also need --header 'X-Scope-OrgID: TENANT'", in.name, response.StatusCode)
		case !isBusy(response.StatusCode, body):
			return response.StatusCode, body, nil
		case try == maxTries:
			return 0, nil, fmt.Errorf("%s still answers with status %d after %d tries; try later, or with a longer --step", in.name, response.StatusCode, try)
		case !sleep.For(ctx, min(retryAfter(response.Header, wait), maxWait)):
			return 0, nil, ctx.Err()
		}
	}
}

// isBusy tells a limit or a gateway's trouble from a query that itself timed out.
func isBusy(status int, body []byte) bool {
	gateway := status >= http.StatusBadGateway && status <= http.StatusGatewayTimeout
	return status == http.StatusTooManyRequests || gateway && !bytes.Contains(body, []byte(`"errorType"`))
}

func retryAfter(header http.Header, otherwise time.Duration) time.Duration {
	text := header.Get("Retry-After")
	if seconds, err := strconv.ParseUint(text, 10, 31); err == nil {
		return time.Duration(seconds) * time.Second
	}
	if at, err := http.ParseTime(text); err == nil {
		return time.Until(at)
	}
	return otherwise
}

// getOnce returns a response whose body has been read and closed.
func (r *reader) getOnce(ctx context.Context, address *url.URL) (*http.Response, []byte, error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, address.String(), nil)
	if err != nil {
		return nil, nil, err
	}
	// The token is for Prometheus, which a source with no query is not.
	if r.Token != "" && r.Query != "" && address.User == nil {
		request.Header.Set("Authorization", "Bearer "+r.Token)
	}
	maps.Copy(request.Header, r.header)
	// A redirect would take the secrets to where the user did not send them.
	client := http.Client{Timeout: requestTimeout, CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }}
	response, err := client.Do(request)
	if err != nil {
		return nil, nil, err
	}
	defer func() { _ = response.Body.Close() }()
	body, err := io.ReadAll(&textfile.Limited{From: response.Body, Left: maxValue})
	if errors.Is(err, textfile.ErrTooLong) {
		err = errPageTooLarge
	}
	return response, bytes.TrimSpace(body), err
}
