package probes

import (
	"cmp"
	"context"
	"database/sql"
	"errors"
	"net"
	"net/url"
	"strings"
	"time"

	"github.com/lib/pq"

	"github.com/nines/nines/internal/secret"
	"github.com/nines/nines/monitor"
)

// Postgres is up while a new connection can run a query, or commit a row and read it back.
type Postgres struct {
	URL        secret.Text   `yaml:"url,required" doc:"A postgres:// URL, or libpq's key=value pairs; give it as {env: NAME} if it has a password."`
	Query      secret.Text   `yaml:"query" doc:"A query whose first value must not be false, 0 or null; SELECT 1 by default."`
	Write      bool          `yaml:"write" doc:"Write to the table nines_probe and read it back, and report committed rows that are lost."`
	MaxLatency time.Duration `yaml:"max_latency" doc:"A slower answer means down."`
	Timing     `yaml:",inline"`
}

func (p *Postgres) String() string {
	if u, err := url.Parse(p.URL.Literal); err == nil && u.Host != "" && !strings.Contains(u.Path+u.RawQuery+u.Fragment, "@") {
		return "postgres " + u.Host + u.Path
	}
	return "postgres " + cmp.Or(secret.Text{Env: p.URL.Env}.String(), "server")
}

// DefaultTiming is slower than the usual one, since each connection is a process.
func (p *Postgres) DefaultTiming() Timing {
	return Timing{Interval: 500 * time.Millisecond, Timeout: 2 * time.Second}
}

// Validate checks the keys that are written out.
func (p *Postgres) Validate() error {
	if p.Write && !p.Query.IsZero() {
		return errors.New("query and write do not go together")
	}
	return cmp.Or(needKey("url", p.URL), checkKey("url", p.URL, parseConnection), checkLatency(p.MaxLatency, p), checkTiming(p.Timing))
}

func parseConnection(text string) (string, error) {
	if _, err := pq.NewConnector(text); err != nil { // which may repeat a password
		return "", errors.New("expected postgres://user@host:port/database?option=value, or libpq's key=value pairs")
	}
	return text, nil
}

// Open implements monitor.Opener.
func (p *Postgres) Open(ctx context.Context) (monitor.Probe, error) { return open(ctx, p.open) }

// Probe implements monitor.Probe.
func (p *Postgres) Probe(ctx context.Context) error { return once(ctx, p) }

func (p *Postgres) open(env *environment) (prober, error) {
	k := keys{secrets: env.secrets}
	connection, query := readKey(&k, "url", p.URL, parseConnection), cmp.Or(readKey(&k, "query", p.Query, verbatim), "SELECT 1")
	if !p.Write {
		return env.within(p.MaxLatency, func(ctx context.Context) error {
			return connectPostgres(ctx, connection, func(db postgresSession) error { return db.holds(query) })
		}), k.err
	}
	log := newWriteLog()
	return log.prober(env, p.MaxLatency, func(ctx context.Context, use func(numberStore) error) error {
		return connectPostgres(ctx, connection, func(db postgresSession) error { return use(postgresNumbers{db, log.id}) })
	}, func(ctx context.Context) {
		_ = connectPostgres(ctx, connection, func(db postgresSession) error { return db.exec("DELETE FROM nines_probe WHERE run = $1", log.id) })
	}), k.err
}

// postgresDialer ends a connection with its context. The driver would ask the server
// to cancel, and a frozen one never answers.
type postgresDialer func(network, address string) (net.Conn, error)

func (d postgresDialer) Dial(network, address string) (net.Conn, error) { return d(network, address) }

func (d postgresDialer) DialTimeout(network, address string, _ time.Duration) (net.Conn, error) {
	return d(network, address)
}

// postgresSession is one connection, which its dialer ends.
type postgresSession struct{ conn *sql.Conn }

func connectPostgres(ctx context.Context, connection string, use func(postgresSession) error) error {
	connector, err := pq.NewConnector(connection)
	if err != nil {
		return err
	}
	ctx, hangUp := context.WithCancel(ctx)
	defer hangUp()
	connector.Dialer(postgresDialer(func(network, address string) (net.Conn, error) { return dialUntilDone(ctx, network, address) }))
	db := sql.OpenDB(connector)
	defer func() { _ = db.Close() }()
	conn, err := db.Conn(context.WithoutCancel(ctx))
	if err != nil {
		return err
	}
	defer func() { _ = conn.Close() }()
	return use(postgresSession{conn})
}

func (s postgresSession) exec(statement string, args ...any) error {
	_, err := s.conn.ExecContext(context.Background(), statement, args...)
	return err
}

func (s postgresSession) holds(query string) error {
	rows, err := s.conn.QueryContext(context.Background(), query)
	if err != nil {
		return err
	}
	defer func() { _ = rows.Close() }()
	if !rows.Next() {
		return cmp.Or(rows.Err(), errors.New("the query gave no row"))
	}
	columns, _ := rows.Columns() // the rows are open
	values := make([]any, len(columns))
	var first sql.NullString
	for i := range values {
		if values[i] = new(sql.RawBytes); i == 0 {
			values[i] = &first
		}
	}
	if err := rows.Scan(values...); err != nil {
		return err
	}
	if !first.Valid || first.String == "false" || first.String == "0" {
		return errors.New("the query gave false, 0 or null")
	}
	return nil
}

type postgresNumbers struct {
	postgresSession
	run string
}

func (p postgresNumbers) add(number int64) error {
	const insert, undefinedTable = "INSERT INTO nines_probe VALUES ($1, $2)", "42P01"
	err := p.exec(insert, p.run, number)
	if failure, ok := errors.AsType[*pq.Error](err); ok && failure.Code == undefinedTable {
		created := p.exec("CREATE TABLE IF NOT EXISTS nines_probe (run text, number bigint, PRIMARY KEY (run, number))")
		if err = p.exec(insert, p.run, number); err != nil { // another sample may have made the table first
			return cmp.Or(created, err)
		}
	}
	return err
}

const postgresRange = " FROM nines_probe WHERE run = $1 AND number BETWEEN $2 AND $3"

func (p postgresNumbers) count(from, to int64) (count int, err error) {
	err = p.conn.QueryRowContext(context.Background(), "SELECT count(*)"+postgresRange, p.run, from, to).Scan(&count)
	return count, err
}

func (p postgresNumbers) list(from, to int64) (numbers []int64, err error) {
	err = p.conn.QueryRowContext(context.Background(), "SELECT array_agg(number)"+postgresRange, p.run, from, to).Scan(pq.Array(&numbers))
	return numbers, err
}
