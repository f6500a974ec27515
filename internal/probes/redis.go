package probes

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"time"

	"github.com/gomodule/redigo/redis"

	"github.com/nines/nines/internal/secret"
	"github.com/nines/nines/monitor"
)

// Redis is up while a server answers PING, or takes a write and gives it back.
type Redis struct {
	Address    secret.Text   `yaml:"address" doc:"The host:port of the server."`
	Sentinels  []secret.Text `yaml:"sentinels" doc:"In place of address: the host:port of each Sentinel, to be asked for the master."`
	Master     string        `yaml:"master" doc:"The name by which the Sentinels know the master."`
	User       secret.Text   `yaml:"user" doc:"The server's ACL user."`
	Password   secret.Text   `yaml:"password" doc:"The server's password; give it as {env: NAME}."`
	TLS        *TLS          `yaml:"tls" doc:"Use TLS, with these options; {} for none."`
	Write      bool          `yaml:"write" doc:"Write to a key under nines:probe: and read it back, and report acknowledged writes that are lost."`
	MaxLatency time.Duration `yaml:"max_latency" doc:"A slower answer means down."`
	Timing     `yaml:",inline"`
}

func (p *Redis) String() string {
	if len(p.Sentinels) > 0 {
		return "redis master " + p.Master
	}
	return "redis " + p.Address.String()
}

// Validate checks the keys that are written out.
func (p *Redis) Validate() error {
	if bySentinel := len(p.Sentinels) > 0; bySentinel != p.Address.IsZero() || bySentinel != (p.Master != "") {
		return errors.New("a redis probe needs either address, or sentinels and master")
	}
	for _, sentinel := range p.Sentinels {
		if err := checkKey("sentinels", sentinel, parseAddress); err != nil {
			return err
		}
	}
	return cmp.Or(checkKey("address", p.Address, parseAddress), checkLatency(p.MaxLatency, p), checkTiming(p.Timing))
}

// Open implements monitor.Opener.
func (p *Redis) Open(ctx context.Context) (monitor.Probe, error) { return open(ctx, p.open) }

// Probe implements monitor.Probe.
func (p *Redis) Probe(ctx context.Context) error { return once(ctx, p) }

func (p *Redis) open(env *environment) (prober, error) {
	k := keys{secrets: env.secrets}
	c := &redisClient{address: readKey(&k, "address", p.Address, parseAddress), master: p.Master}
	for _, sentinel := range p.Sentinels {
		c.sentinels = append(c.sentinels, readKey(&k, "sentinels", sentinel, parseAddress))
	}
	if p.TLS != nil {
		c.transport = []redis.DialOption{redis.DialUseTLS(true), redis.DialTLSConfig(p.TLS.config(&k))}
	}
	c.login = []redis.DialOption{redis.DialUsername(readKey(&k, "user", p.User, verbatim)), redis.DialPassword(readKey(&k, "password", p.Password, verbatim))}
	command := func(ctx context.Context, name string, args ...any) error {
		return c.connect(ctx, func(conn redis.Conn) error { _, err := conn.Do(name, args...); return err })
	}
	if !p.Write {
		return env.within(p.MaxLatency, func(ctx context.Context) error { return command(ctx, "PING") }), k.err
	}
	log := newWriteLog()
	key := "nines:probe:" + log.id
	return log.prober(env, p.MaxLatency, func(ctx context.Context, use func(numberStore) error) error {
		return c.connect(ctx, func(conn redis.Conn) error { return use(redisNumbers{conn, key}) })
	}, func(ctx context.Context) { _ = command(ctx, "DEL", key) }), k.err
}

type redisClient struct {
	address, master  string
	sentinels        []string
	transport, login []redis.DialOption
}

func (c *redisClient) connect(ctx context.Context, use func(redis.Conn) error) (err error) {
	address := c.address
	if address == "" {
		if address, err = c.findMaster(ctx); err != nil {
			return err
		}
	}
	return c.dial(ctx, address, c.login, use)
}

func (c *redisClient) dial(ctx context.Context, address string, login []redis.DialOption, use func(redis.Conn) error) error {
	ctx, hangUp := context.WithCancel(ctx)
	defer hangUp()
	options := append([]redis.DialOption{redis.DialContextFunc(dialUntilDone)}, c.transport...)
	conn, err := redis.DialContext(ctx, "tcp", address, append(options, login...)...)
	if err != nil {
		return err
	}
	return use(conn)
}

// dialUntilDone makes a connection that is closed when ctx ends.
func dialUntilDone(ctx context.Context, network, address string) (net.Conn, error) {
	conn, err := dialer.DialContext(ctx, network, address)
	if err == nil {
		context.AfterFunc(ctx, func() { _ = conn.Close() })
	}
	return conn, err
}

// findMaster takes the first answer, so that a Sentinel that hangs costs no time.
func (c *redisClient) findMaster(ctx context.Context) (address string, err error) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	type answer struct {
		parts []string
		err   error
	}
	answers := make(chan answer, len(c.sentinels))
	for _, sentinel := range c.sentinels {
		go func() {
			var a answer
			a.err = c.dial(ctx, sentinel, nil, func(conn redis.Conn) (err error) {
				a.parts, err = redis.Strings(conn.Do("SENTINEL", "get-master-addr-by-name", c.master))
				return err
			})
			answers <- a
		}()
	}
	for range c.sentinels {
		a := <-answers
		if len(a.parts) == 2 {
			return net.JoinHostPort(a.parts[0], a.parts[1]), nil
		}
		if err = a.err; err == nil || errors.Is(err, redis.ErrNil) {
			err = errors.New("it knows no such master")
		}
	}
	return "", fmt.Errorf("no Sentinel names the master: %w", err)
}

// redisNumbers is a sorted set, which expires in case the run is killed.
type redisNumbers struct {
	conn redis.Conn
	key  string
}

func (r redisNumbers) add(number int64) error {
	const keepSeconds = 7 * 24 * 3600
	_, err := r.conn.Do("ZADD", r.key, number, number)
	if err == nil {
		_ = r.conn.Send("EXPIRE", r.key, keepSeconds) // it goes with the next command
	}
	return err
}

func (r redisNumbers) count(from, to int64) (int, error) {
	return redis.Int(r.conn.Do("ZCOUNT", r.key, from, to))
}

func (r redisNumbers) list(from, to int64) ([]int64, error) {
	return redis.Int64s(r.conn.Do("ZRANGEBYSCORE", r.key, from, to))
}
