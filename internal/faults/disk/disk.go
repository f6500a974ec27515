// Package disk is the fault that fills a file system.
package disk

import (
	"errors"
	"path"
	"strings"
	"time"

	"github.com/nines/nines/internal/faults/shell"
	"github.com/nines/nines/internal/faults/target"
	"github.com/nines/nines/internal/remote"
	"github.com/nines/nines/internal/secret"
)

// Stanza fills the file system that a folder is on, with one file there.
type Stanza struct {
	target.Unopened
	Host    string        `yaml:"host,required,host" doc:"where the disk is"`
	Path    secret.Text   `yaml:"path,required" doc:"a folder on the file system to fill, from the root"`
	Timeout time.Duration `yaml:"timeout" doc:"the limit on a fault or a repair; 2min by default"`
}

// Validate reports keys that cannot work.
func (s *Stanza) Validate() error {
	if s.Path.Env == "" && !path.IsAbs(s.Path.Literal) {
		return errors.New("path must begin with /")
	}
	return target.ValidateKeys(s.Timeout, s.Path)
}

const (
	preflight = `nines_need fallocate
[ -d FOLDER ] && [ -w FOLDER ] || nines_stop "path is not a folder that this account can write in"
[ "$(stat -L -c %d -- FOLDER)" != "$(stat -L -c %d -- "$nines_place")" ] ||
	nines_stop "the timer keeps its files in $nines_place, on that same file system: set sudo: true, or give the account a TMPDIR on another"
case $(stat -f -c %T -- FOLDER) in zfs) nines_stop "ZFS cannot set space aside, so it cannot be filled this way" ;; esac`
	// noclobber refuses a file or a link that another has put in the filler's place.
	// The pieces halve until not a block is left, with those that are kept for root.
	fail = `(set -C; umask 077; exec 7>FILE || exit
nines_size=0 nines_piece=$(($(stat -f -c '%f * %S' -- FOLDER)))
while [ "$nines_piece" -ge 512 ]; do
	if fallocate -o "$nines_size" -l "$nines_piece" /proc/self/fd/7 2>/dev/null; then nines_size=$((nines_size + nines_piece)); else nines_piece=$((nines_piece / 2)); fi
done)
[ -e FILE ] && [ "$(($(stat -f -c '%a * %S' -- FOLDER)))" -lt 4194304 ] || ! echo "the file system still has room: it may have quotas, or lack fallocate"`
)

// Open implements target.Spec.
func (s *Stanza) Open(site target.Site) (target.Target, error) {
	if folder, err := s.Path.Resolve(); err == nil && !path.IsAbs(folder) {
		return nil, errors.New("path must begin with /")
	}
	return shell.New(site, "disk", s.Host, s.Timeout, func(expand shell.Expand) shell.Commands {
		folder := path.Clean(expand(s.Path))
		fill := strings.NewReplacer("FOLDER", remote.Quote(folder), "FILE", remote.Quote(path.Join(folder, shell.Mark(site)+".filler"))).Replace
		return shell.Commands{
			Summary: fill("fill the file system that FOLDER is on"), Subject: folder, Idempotent: true,
			Preflight: fill(preflight), Fail: fill(fail), Repair: fill("rm -f FILE"), Check: fill("[ ! -e FILE ]"),
		}
	})
}
