package probes

import (
	"bufio"
	"cmp"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"math"
	"net"
	"net/http"
	"sync"

	"golang.org/x/net/http/httpguts"
)

// oneShot is an http.RoundTripper that makes a new connection for each request,
// in the caller's goroutine. http.Transport starts three goroutines for the same
// job, and goes on dialling after its request has given up.
type oneShot struct{ tls *tls.Config }

var (
	defaultPorts = map[string]string{"http": "80", "https": "443"}
	readers      = sync.Pool{New: func() any { return bufio.NewReader(nil) }}
	writers      = sync.Pool{New: func() any { return bufio.NewWriter(nil) }}
)

func (o oneShot) RoundTrip(request *http.Request) (*http.Response, error) {
	port, known := defaultPorts[request.URL.Scheme]
	if !known {
		return nil, errors.New("redirected to a URL that is not http or https")
	}
	host, err := httpguts.PunycodeHostPort(request.URL.Hostname())
	if err != nil {
		return nil, err
	}
	conn, err := dialer.DialContext(request.Context(), "tcp", net.JoinHostPort(host, cmp.Or(request.URL.Port(), port)))
	if err != nil {
		return nil, err
	}
	body := &oneShotBody{release: closeWith(request.Context(), conn)}
	if request.URL.Scheme == "https" {
		config := o.tls.Clone()
		config.ServerName = cmp.Or(config.ServerName, host)
		conn = tls.Client(conn, config)
	}
	var response *http.Response
	if err = send(conn, *request); err == nil {
		response, err = body.receive(conn, request)
	}
	if err != nil {
		_ = body.Close()
		return nil, err
	}
	return response, nil
}

func send(conn net.Conn, request http.Request) error {
	writer := writers.Get().(*bufio.Writer)
	defer writers.Put(writer)
	defer writer.Reset(nil)
	writer.Reset(conn)
	request.Close = true
	return cmp.Or(request.Write(writer), writer.Flush())
}

// oneShotBody is a response's body, and ends the connection without draining it.
type oneShotBody struct {
	io.Reader
	wire    io.LimitedReader
	buffer  *bufio.Reader
	release func()
}

func (b *oneShotBody) receive(conn net.Conn, request *http.Request) (*http.Response, error) {
	b.wire = io.LimitedReader{R: conn, N: maxBody}
	b.buffer = readers.Get().(*bufio.Reader)
	b.buffer.Reset(&b.wire)
	for {
		response, err := http.ReadResponse(b.buffer, request)
		switch {
		case err != nil && b.wire.N == 0:
			return nil, fmt.Errorf("the response's headers exceeded %d bytes", maxBody)
		case err != nil:
			return nil, err
		case response.StatusCode >= 200 || response.StatusCode == http.StatusSwitchingProtocols:
			b.wire.N = math.MaxInt64
			b.Reader, response.Body = response.Body, b
			return response, nil
		}
	}
}

func (b *oneShotBody) Close() error {
	b.release()
	if b.buffer != nil {
		b.buffer.Reset(nil)
		readers.Put(b.buffer)
	}
	b.Reader, b.buffer = http.NoBody, nil
	return nil
}
