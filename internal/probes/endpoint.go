package probes

import (
	"cmp"
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"io"
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"time"

	"golang.org/x/net/http/httpguts"
	"golang.org/x/net/http/httpproxy"

	"github.com/nines/nines/internal/input/textfile"
	"github.com/nines/nines/internal/secret"
	"github.com/nines/nines/internal/watchdog"
)

// Endpoint holds the keys of the kinds that speak HTTP.
type Endpoint struct {
	URL     secret.Text            `yaml:"url,required" doc:"An http or https URL."`
	Headers map[string]secret.Text `yaml:"headers" doc:"Request headers, Host among them."`
	TLS     TLS                    `yaml:"tls" doc:"Options for https."`
	Proxy   secret.Text            `yaml:"proxy" doc:"A proxy's URL, or 'environment' for HTTP_PROXY, HTTPS_PROXY and NO_PROXY. By default none is used."`
}

// TLS holds the options of an https connection.
type TLS struct {
	CAFile             secret.Text `yaml:"ca_file,path" doc:"PEM certificates to trust in place of the system's."`
	CertFile           secret.Text `yaml:"cert_file,path" doc:"A PEM client certificate."`
	KeyFile            secret.Text `yaml:"key_file,path" doc:"The client certificate's PEM key."`
	ServerName         secret.Text `yaml:"server_name" doc:"The name to ask for and verify, if not the URL's."`
	InsecureSkipVerify bool        `yaml:"insecure_skip_verify" doc:"Accept any certificate."`
}

// describe gives the URL without its user and query, where credentials go.
func (e *Endpoint) describe() string {
	if e.URL.Env != "" {
		return e.URL.String()
	}
	u, err := parseURL(e.URL.Literal)
	if err != nil {
		return "(invalid URL)"
	}
	return (&url.URL{Scheme: u.Scheme, Host: u.Host, Path: u.Path}).String()
}

func (e *Endpoint) checkEndpoint() error {
	if e.TLS.CertFile.IsZero() != e.TLS.KeyFile.IsZero() {
		return errors.New("tls: cert_file and key_file go together")
	}
	for _, name := range slices.Sorted(maps.Keys(e.Headers)) {
		if !httpguts.ValidHeaderFieldName(name) {
			return fmt.Errorf("headers: %q is not a header's name", name)
		}
		if err := checkKey("headers: "+name, e.Headers[name], parseHeader); err != nil {
			return err
		}
	}
	return cmp.Or(needKey("url", e.URL), checkKey("url", e.URL, parseURL), checkKey("proxy", e.Proxy, parseProxy))
}

func parseURL(text string) (*url.URL, error) {
	u, err := url.Parse(strings.TrimSpace(text))
	if err != nil || u.Scheme != "http" && u.Scheme != "https" || u.Hostname() == "" {
		return nil, errors.New("expected a URL such as http://host:port/path or https://host/path")
	}
	if u.Port() != "" {
		err = checkPort(u.Port())
	}
	return u, err
}

func parseHeader(text string) (string, error) {
	// A token read from a file often ends in a line break.
	if text = strings.TrimSpace(text); !httpguts.ValidHeaderFieldValue(text) {
		return "", errors.New("the value has a line break or control character")
	}
	return text, nil
}

func parseProxy(text string) (func(*http.Request) (*url.URL, error), error) {
	if text == "environment" {
		choose := httpproxy.FromEnvironment().ProxyFunc()
		return func(request *http.Request) (*url.URL, error) { return choose(request.URL) }, nil
	}
	u, err := url.Parse(text)
	if err != nil || !slices.Contains([]string{"http", "https", "socks5"}, u.Scheme) || u.Hostname() == "" {
		return nil, errors.New(`expected an http, https or socks5 URL, or "environment"`)
	}
	return http.ProxyURL(u), nil
}

// caller sends one request again and again.
type caller struct {
	client  http.Client
	request *http.Request
	body    string
}

func (e *Endpoint) caller(env *environment, timeout time.Duration, reuse bool) (*caller, error) {
	k := keys{secrets: env.secrets}
	request := &http.Request{Method: http.MethodGet, URL: readKey(&k, "url", e.URL, parseURL), Header: http.Header{}}
	request.Header.Set("User-Agent", "nines")
	for name, value := range e.Headers {
		request.Header.Set(name, readKey(&k, "headers: "+name, value, parseHeader))
	}
	request.Host = request.Header.Get("Host")
	request.Header.Del("Host")
	proxy, config := readKey(&k, "proxy", e.Proxy, parseProxy), e.TLS.config(&k)
	c := &caller{request: request, client: http.Client{
		Transport:     oneShot{config},
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}}
	if reuse || proxy != nil {
		// This transport goes on dialling after its request has given up.
		limited := dialer
		limited.Timeout = 2*timeout + watchdog.Slack
		transport := &http.Transport{
			Proxy: proxy, TLSClientConfig: config, DialContext: limited.DialContext, TLSHandshakeTimeout: limited.Timeout,
			DisableKeepAlives: !reuse, DisableCompression: true, MaxResponseHeaderBytes: maxBody,
		}
		c.client.Transport, env.closers = transport, append(env.closers, transport.CloseIdleConnections)
	}
	return c, k.err
}

func (c *caller) call(ctx context.Context) (*http.Response, error) {
	request := c.request.WithContext(ctx)
	if c.body != "" {
		request.GetBody = func() (io.ReadCloser, error) { return io.NopCloser(strings.NewReader(c.body)), nil }
		request.Body, _ = request.GetBody()
		request.ContentLength = int64(len(c.body))
	}
	return c.client.Do(request)
}

func (t TLS) config(k *keys) *tls.Config {
	config := &tls.Config{
		RootCAs:            readKey(k, "tls: ca_file", t.CAFile, readAuthorities),
		ServerName:         readKey(k, "tls: server_name", t.ServerName, verbatim),
		InsecureSkipVerify: t.InsecureSkipVerify,
	}
	certificate, key := readKey(k, "tls: cert_file", t.CertFile, readPEM), readKey(k, "tls: key_file", t.KeyFile, readPEM)
	if k.err == nil && !t.CertFile.IsZero() {
		pair, err := tls.X509KeyPair(certificate, key)
		if err != nil {
			k.err = fmt.Errorf("tls: cert_file and key_file: %w", err)
		}
		config.Certificates = []tls.Certificate{pair}
	}
	return config
}

func readAuthorities(path string) (*x509.CertPool, error) {
	pem, err := readPEM(path)
	if err != nil {
		return nil, err
	}
	pool := x509.NewCertPool()
	if !pool.AppendCertsFromPEM(pem) {
		return nil, fmt.Errorf("%s holds no PEM certificate", path)
	}
	return pool, nil
}

func readPEM(path string) ([]byte, error) {
	const limit = 16 << 20
	return textfile.Read(path, limit)
}
