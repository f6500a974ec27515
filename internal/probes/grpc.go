package probes

import (
	"bytes"
	"cmp"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"time"

	"github.com/nines/nines/internal/secret"
	"github.com/nines/nines/monitor"
)

// GRPC is up while a server answers the standard health check with SERVING. The
// check is one HTTP/2 request with a message of one field, which does not justify
// the gRPC library's weight.
type GRPC struct {
	Address    secret.Text            `yaml:"address,required" doc:"The host:port of the server."`
	Service    string                 `yaml:"service" doc:"The service to ask about; the whole server by default."`
	Metadata   map[string]secret.Text `yaml:"metadata" doc:"Metadata to send, such as authorization."`
	TLS        *TLS                   `yaml:"tls" doc:"Use TLS, with these options; {} for none."`
	MaxLatency time.Duration          `yaml:"max_latency" doc:"A slower answer means down."`
	Timing     `yaml:",inline"`
}

func (p *GRPC) String() string { return "grpc " + p.Address.String() }

// Validate checks the keys that are written out.
func (p *GRPC) Validate() error {
	return cmp.Or(needKey("address", p.Address), checkKey("address", p.Address, parseAddress), checkLatency(p.MaxLatency, p), checkTiming(p.Timing))
}

// Open implements monitor.Opener.
func (p *GRPC) Open(ctx context.Context) (monitor.Probe, error) { return open(ctx, p.open) }

// Probe implements monitor.Probe.
func (p *GRPC) Probe(ctx context.Context) error { return once(ctx, p) }

func (p *GRPC) open(env *environment) (prober, error) {
	k := keys{secrets: env.secrets}
	address, scheme := readKey(&k, "address", p.Address, parseAddress), "http"
	transport := &http.Transport{DialContext: dialer.DialContext, Protocols: new(http.Protocols), MaxResponseHeaderBytes: maxBody}
	if transport.Protocols.SetUnencryptedHTTP2(p.TLS == nil); p.TLS != nil {
		transport.Protocols.SetHTTP2(true)
		scheme, transport.TLSClientConfig = "https", p.TLS.config(&k)
	}
	header := http.Header{"Content-Type": {"application/grpc"}, "Te": {"trailers"}, "User-Agent": {"nines"}}
	for name, value := range p.Metadata {
		header.Set(name, readKey(&k, "metadata: "+name, value, parseHeader))
	}
	message := append(binary.AppendUvarint([]byte{1<<3 | 2}, uint64(len(p.Service))), p.Service...)
	frame := append(binary.BigEndian.AppendUint32([]byte{0}, uint32(len(message))), message...)
	return env.within(p.MaxLatency, func(ctx context.Context) error {
		conn, err := transport.NewClientConn(ctx, scheme, address)
		if err != nil {
			return err
		}
		defer closeWith(ctx, conn)()
		request, err := http.NewRequestWithContext(ctx, http.MethodPost, scheme+"://"+address+"/grpc.health.v1.Health/Check", bytes.NewReader(frame))
		if err != nil {
			return err
		}
		request.Header = header.Clone()
		response, err := conn.RoundTrip(request)
		if err != nil {
			return err
		}
		defer func() { _ = response.Body.Close() }()
		return judgeHealth(env, response)
	}), k.err
}

func judgeHealth(env *environment, response *http.Response) error {
	body, err := io.ReadAll(io.LimitReader(response.Body, maxBody))
	// An error comes in the headers, and a success in the trailers.
	field := func(name string) string { return cmp.Or(response.Trailer.Get(name), response.Header.Get(name)) }
	switch status := field("Grpc-Status"); {
	case err != nil:
		return err
	case status == "":
		return fmt.Errorf("status %d, and not an answer of gRPC", response.StatusCode)
	case status != "0":
		said, _ := url.PathUnescape(field("Grpc-Message"))
		return fmt.Errorf("gRPC status %s: %s", env.excerpt(status), env.excerpt(said))
	}
	// After the frame's five bytes comes field 1, a varint, which is 1 for SERVING.
	if !bytes.HasPrefix(body[min(5, len(body)):], []byte{1 << 3, 1}) {
		return errors.New("the health check does not say SERVING")
	}
	return nil
}
