// Package claim keeps two runs from injecting faults into the same thing, which
// would spoil both measurements.
//
// A run's claims on a host are the arguments of a process there, nines-claim. So
// every account and every controller sees them, and no file is left behind. They
// end with the run's connection, or a minute after it was last heard from.
package claim

import (
	"context"
	"crypto/pbkdf2"
	"crypto/sha256"
	_ "embed"
	"encoding/hex"
	"fmt"
	"strings"
	"time"

	"github.com/nines/nines/internal/remote"
	"github.com/nines/nines/internal/sleep"
)

//go:embed claim.sh
var library string

const (
	lease   = time.Minute
	renewal = lease / 3
	// handover is how long the claim of a run that has just ended may linger.
	handover = time.Second
)

// Key stands for what a fault of some kind acts on. Anyone on the host can read
// it, so that of a secret is made slow to guess.
func Key(kind, subject string, secret bool) string {
	rounds := 1
	if secret {
		rounds = 20_000
	}
	key, _ := pbkdf2.Key(sha256.New, subject, []byte("nines claim of kind "+kind), rounds, 16) // the sizes are valid
	return hex.EncodeToString(key[:6])
}

// Claims are one run's, on one host.
type Claims struct {
	Client *remote.Client
	// RunID tells the run from others, and Owner names it to them.
	RunID, Owner string
	Keys         []string
}

// Take makes the claims. It returns the owner of each that an earlier run holds.
func (c *Claims) Take(ctx context.Context) (owners map[string]string, err error) {
	for began := time.Now(); ; sleep.For(ctx, handover/4) {
		output, err := c.announce(ctx, "nines_rivals")
		if err != nil {
			return nil, err
		}
		owners = map[string]string{}
		for line := range strings.Lines(output) {
			if rival, found := strings.CutPrefix(strings.TrimSpace(line), "claimed "); found {
				key, owner, _ := strings.Cut(rival, " ")
				owners[key] = owner
			}
		}
		if len(owners) == 0 || time.Since(began) > handover {
			return owners, nil
		}
	}
}

// Keep renews the claims until ctx ends, and makes them again on a new
// connection. It leaves the connecting to others.
func (c *Claims) Keep(ctx context.Context) {
	session, renewed := c.Client.Session(), time.Now()
	for sleep.For(ctx, time.Second) {
		if now := c.Client.Session(); now != "" && (now != session || time.Since(renewed) > renewal) {
			if _, err := c.announce(ctx, ""); err == nil {
				session, renewed = now, time.Now()
			}
		}
	}
}

func (c *Claims) announce(ctx context.Context, then string) (string, error) {
	ctx, cancel := context.WithTimeout(ctx, lease)
	defer cancel()
	printable := func(r rune) rune { return max(r, ' ') }
	return c.Client.Read(ctx, fmt.Sprintf("[ -r /proc/self/stat ] || exit 0\n%s\nnines_announce %d %s %s %s\n%s", library, int(lease.Seconds()),
		remote.Quote(c.RunID), remote.Quote(strings.Join(c.Keys, " ")), remote.Quote(strings.Map(printable, c.Owner)), then))
}
