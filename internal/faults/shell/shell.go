// Package shell carries out a fault that is shell commands on a host, under a
// timer there that undoes it if the controller cannot.
package shell

import (
	"cmp"
	"context"
	_ "embed"
	"encoding/json"
	"errors"
	"fmt"
	"hash/crc32"
	"os"
	"path"
	"strings"
	"time"

	"github.com/nines/nines/internal/faults/claim"
	"github.com/nines/nines/internal/faults/target"
	"github.com/nines/nines/internal/remote"
	"github.com/nines/nines/internal/secret"
)

// Library is the shell text that a host's client must be opened with.
//
//go:embed timer.sh
var Library string

const (
	// slack lets the host report a time-out before the controller does.
	slack = 2 * time.Second
	// killed is the exit status that SIGKILL gives.
	killed = 137
	// timerMargin is how much sooner than expected a timer may be met.
	timerMargin = 100 * time.Millisecond
)

// Commands are a fault as shell text; timer.sh runs them. Only Fail is needed.
type Commands struct {
	Summary string
	// Functions are defined before any of the others runs.
	Functions string
	// Preflight may set nines_facts, which the others then see.
	Preflight, Fail, Repair, Check string
	// Verbatim commands are the user's own. Relative ones may depend on the
	// working folder.
	Verbatim, Relative bool
	CutsHost           bool
	// Idempotent says that Repair does no harm to a component that is up. It is
	// then run even if the check passes, since it may restore more than that sees.
	Idempotent bool
	// Subject is what the fault acts on, within its kind and host.
	Subject string
}

// Expand gives a stanza's text either resolved, to run, or not, to show.
type Expand func(secret.Text) string

// Parse returns the preflight of one of the user's commands.
func Parse(key, command string) string {
	if command == "" {
		return ""
	}
	return "nines_parse " + key + " " + remote.Quote(command) + "\n"
}

// Target is a fault that runs on a host, under a timer there.
type Target struct {
	Site        target.Site
	kind        string
	Client      *remote.Client
	timeout     time.Duration
	real, shown Commands
	notes       hostNotes
	// controller is this process's id, if the host can see it.
	controller  int
	silentUntil time.Time
	claim       string
}

// hostNotes is stored in the journal.
type hostNotes struct {
	Boot   string `json:"boot,omitempty"`
	Folder string `json:"folder,omitempty"`
	// Dir is the working folder on a local host.
	Dir   string `json:"dir,omitempty"`
	Facts string `json:"facts,omitempty"`
}

// New resolves the commands' secrets. It touches no host.
func New(site target.Site, kind, host string, timeout time.Duration, write func(Expand) Commands) (*Target, error) {
	client, err := site.Host(host)
	if err != nil {
		return nil, err
	}
	t := &Target{Site: site, kind: kind, Client: client, timeout: timeout}
	if err := t.Prepare(write); err != nil {
		return nil, err
	}
	if client.Local() && t.real.Relative {
		t.notes.Dir, _ = os.Getwd() // without one, commands run where the shell starts
	}
	return t, nil
}

// Prepare writes the commands twice: to show, and with their secrets, to run.
func (t *Target) Prepare(write func(Expand) Commands) error {
	texts := secret.Resolver{Redactor: t.Site.Redactor}
	t.shown, t.real = write(secret.Text.String), write(texts.Value)
	return texts.Err
}

func (t *Target) Plan() target.Plan {
	plan := target.Plan{
		Kind: t.kind, Host: t.Client.Name(), Summary: t.shown.Summary,
		Fail: t.shown.Fail, Repair: t.shown.Repair, Check: t.shown.Check,
		CutsHost: t.real.CutsHost, NoCheck: t.real.Check == "", Timeout: t.Timeout(), Claim: t.claim,
	}
	switch {
	case t.Site.Self && t.real.Repair == "":
		plan.Guarantee, plan.Unguarded = "only the system itself repairs it", true
	case t.Site.Self:
		plan.Guarantee = fmt.Sprintf("the system repairs it; if not, a timer on %s does within %v", plan.Host, t.Timeout()+t.Site.Grace)
	case t.real.CutsHost:
		plan.Guarantee = fmt.Sprintf("it cuts SSH, so a timer on %s is the repair, at the planned time", plan.Host)
	default:
		plan.Guarantee = fmt.Sprintf("a timer on %s undoes it at most %v after its planned repair", plan.Host, t.Site.Grace)
	}
	return plan
}

// Timeout is the limit on a fault or a repair.
func (t *Target) Timeout() time.Duration { return cmp.Or(t.timeout, target.DefaultTimeout) }

func (t *Target) Preflight(ctx context.Context) error {
	machine, err := t.Client.Connect(ctx)
	if err != nil {
		return err
	}
	subject := t.real.Subject
	if t.real.Relative && !path.IsAbs(subject) {
		subject = cmp.Or(t.notes.Dir, machine.Dir) + "\n" + subject
	}
	t.claim = claim.Key(t.kind, subject, t.real.Subject != t.shown.Subject)
	if t.real.CutsHost && machine.SameNetwork {
		return fmt.Errorf("refusing to cut off host %s: it is the machine that runs nines", t.Client.Name())
	}
	if t.notes.Boot = machine.Boot; machine.SameNetwork {
		t.controller = os.Getpid()
	}
	t.notes.Facts = ""
	script := "nines_folder\n{ " + cmp.Or(t.real.Preflight, ":") + "\n} || exit\n" + `printf '\nfacts %s\n%s\n' "$nines_facts" "$nines_place"`
	output, err := t.run(ctx, t.Timeout(), t.notes, "", script)
	if err != nil {
		return fmt.Errorf("it is not ready %w", err)
	}
	output, t.notes.Folder = cutLastLine(output)
	_, facts := cutLastLine(output)
	t.notes.Facts = strings.TrimPrefix(facts, "facts ")
	if t.real.Check != "" {
		if _, err := t.run(ctx, t.Timeout(), t.notes, "", "nines_up"); err != nil {
			return fmt.Errorf("it is not up: the check failed %w", err)
		}
	}
	return nil
}

// Read runs a script that inspects the host, within the fault's timeout.
func (t *Target) Read(ctx context.Context, script string) (string, error) {
	ctx, cancel := context.WithTimeout(ctx, t.Timeout())
	defer cancel()
	return t.Client.Read(ctx, script)
}

func cutLastLine(output string) (rest, last string) {
	output = strings.TrimRight(output, "\n")
	cut := strings.LastIndex(output, "\n")
	return output[:max(cut, 0)], output[cut+1:]
}

func (t *Target) Notes() json.RawMessage {
	notes, _ := json.Marshal(t.notes) // strings always encode
	return notes
}

func (t *Target) Connect(ctx context.Context, _ bool) error {
	machine, err := Reach(ctx, t.Client)
	if err == nil {
		t.notes.Boot, t.silentUntil = machine.Boot, machine.SilentUntil
	}
	return err
}

// Reach connects. If ctx's deadline passes with the host still silent, the next
// try starts afresh.
func Reach(ctx context.Context, client *remote.Client) (remote.Machine, error) {
	machine, err := client.Connect(ctx)
	if err != nil && errors.Is(ctx.Err(), context.DeadlineExceeded) {
		client.Redial()
	}
	return machine, err
}

// timerDelay is how long after a fault is due its timer fires. It leaves a tenth
// of the grace for the undo itself.
func (t *Target) timerDelay(outage target.Outage) time.Duration {
	if outage.CutsHost {
		return 0
	}
	return t.Site.Grace - t.Site.Grace/10
}

func (t *Target) Fail(ctx context.Context, outage target.Outage) (effect target.Effect, err error) {
	inject := func(ctx context.Context) (string, error) {
		delay := max(time.Until(outage.Due)+t.timerDelay(outage), 0)
		return t.act(ctx, outage, fmt.Sprintf("nines_inject %d %d", delay.Milliseconds(), outage.Due.UnixMilli()))
	}
	var result string
	if outage.CutsHost {
		var silent bool
		if result, effect.At, silent, err = AwaitSilence(ctx, t.Client, outage.Due, inject); silent {
			return target.Effect{Changed: !outage.Unsure, At: effect.At}, nil
		}
	} else {
		result, err = inject(ctx)
	}
	switch {
	case err != nil:
		return effect, err
	case result == "still up" && t.Site.Self:
		return effect, target.ErrNotSeenDown
	case result == "still up":
		return effect, fmt.Errorf("on host %s: the check still passes after it; if the system heals it that fast, give it repair: self", t.Client.Name())
	}
	effect.Changed = result == "changed"
	return effect, nil
}

func (t *Target) Repair(ctx context.Context, outage target.Outage) (target.Effect, error) {
	began, timerFires := time.Now(), outage.Due.Add(t.timerDelay(outage))
	// If the timer may have fired, it may have done the repair.
	outage.Unsure = outage.Unsure || timerFires.Sub(began) < timerMargin
	result, err := t.act(ctx, outage, "nines_restore repair")
	if result == "still down" {
		return target.Effect{}, fmt.Errorf("the check still fails %w", err)
	}
	effect := target.Effect{Changed: result == "changed", Unverified: result == "untraced"}
	if outage.CutsHost && !effect.Changed {
		// The timer did it: on time, unless the host was seen silent after that.
		if t.silentUntil.After(outage.Due) {
			effect.At = t.silentUntil
		} else if late := began.Sub(outage.Due); late > 0 && late < target.DialTimeout {
			effect.At = outage.Due
		}
	} else if !effect.Changed && time.Now().After(timerFires) {
		effect.UnknownSince = timerFires
	}
	return effect, err
}

func (t *Target) Up(ctx context.Context) (bool, error) {
	_, err := t.run(ctx, t.Timeout(), t.notes, "", "nines_up")
	if _, failed := errors.AsType[*remote.ExitError](err); failed {
		return false, nil
	}
	return err == nil, err
}

// act calls a function of timer.sh on a fault, and returns the result that it
// printed last.
func (t *Target) act(ctx context.Context, outage target.Outage, call string) (result string, err error) {
	var notes hostNotes
	if err := json.Unmarshal(outage.Notes, &notes); err != nil {
		return "", fmt.Errorf("its notes in the journal cannot be read: %w", err)
	}
	limit, certainty := t.Timeout(), " sure"
	if outage.Unsure {
		limit, certainty = 2*limit, " unsure" // another may hold the lock
	}
	began := time.Now()
	output, err := t.run(ctx, limit, notes, outage.ID, call+certainty)
	// The timer, or a recovery, kills a command that holds the lock for too long.
	if exit, ok := errors.AsType[*remote.ExitError](err); ok && exit.Status == killed {
		if time.Since(began) >= t.Timeout() {
			err = fmt.Errorf("it did not finish within the fault's timeout of %v, and was killed %w", t.Timeout(), err)
		} else if time.Now().After(outage.Due) {
			err = fmt.Errorf("it was still running when its timer was due, and was killed %w", err)
		}
	}
	_, last := cutLastLine(output)
	result, _ = strings.CutPrefix(last, "nines: ")
	return result, err
}

func (t *Target) run(ctx context.Context, limit time.Duration, notes hostNotes, id, call string) (string, error) {
	ctx, cancel := context.WithTimeout(ctx, limit+slack)
	defer cancel()
	output, err := t.Client.Read(ctx, t.script(notes, id)+call)
	if _, lost := errors.AsType[*remote.ConnectionError](err); !lost && errors.Is(err, context.DeadlineExceeded) {
		err = fmt.Errorf("%w; the fault's timeout is %v", err, t.Timeout())
	}
	return output, err
}

// script sets what timer.sh needs.
func (t *Target) script(notes hostNotes, id string) string {
	var s strings.Builder
	if notes.Dir != "" {
		fmt.Fprintf(&s, "cd %s || exit\n", remote.Quote(notes.Dir))
	}
	fall := cmp.Or(t.timeout, target.ConfirmTimeout)
	rise, unchecked := fall, ""
	if t.Site.Self {
		fall, rise = target.SelfConfirmTimeout, t.Timeout()
	}
	if t.real.Check == "" {
		unchecked = "yes"
	}
	if t.real.Idempotent {
		s.WriteString("nines_idempotent=yes ")
	}
	const centisecond = 10 * time.Millisecond
	fmt.Fprintf(&s, "nines_note=%s nines_known_boot=%s nines_facts=%s nines_controller=%d nines_unchecked=%s nines_limit=%d nines_fall=%d nines_rise=%d\n",
		remote.Quote(path.Join(cmp.Or(notes.Folder, "/tmp"), "nines-"+Identifier(t.Site.RunID)+"-"+Identifier(id))), remote.Quote(notes.Boot),
		remote.Quote(notes.Facts), t.controller, unchecked, t.Timeout()/centisecond, fall/centisecond, rise/centisecond)
	if t.real.Functions != "" {
		s.WriteString(t.real.Functions + "\n")
	}
	for _, function := range [][2]string{{"fail", t.real.Fail}, {"repair", t.real.Repair}, {"up", t.real.Check}} {
		body := function[1]
		if t.real.Verbatim && body != "" {
			body = "nines_sh " + remote.Quote(body)
		}
		fmt.Fprintf(&s, "nines_%s() {\n%s\n}\n", function[0], cmp.Or(body, ":"))
	}
	return s.String()
}

// Mark stands for a run's component in a name that must be short.
func Mark(site target.Site) string {
	return fmt.Sprintf("nines%08x", crc32.ChecksumIEEE([]byte(site.RunID+"/"+site.Component)))
}

// Identifier keeps of a name what is safe in a file's or a table's.
func Identifier(name string) string {
	const maxLength = 40
	name = strings.Map(func(r rune) rune {
		if r >= 'a' && r <= 'z' || r >= 'A' && r <= 'Z' || r >= '0' && r <= '9' {
			return r
		}
		return '_'
	}, name)
	return name[:min(len(name), maxLength)]
}

// InGroup reports whether a control group has in it the process with a listing of
// /proc/self/cgroup.
func InGroup(group, listing string) bool {
	for line := range strings.Lines(listing) {
		fields := strings.SplitN(strings.TrimSpace(line), ":", 3)
		if group != "" && len(fields) == 3 && strings.HasPrefix(fields[2]+"/", strings.TrimSuffix(group, "/")+"/") {
			return true
		}
	}
	return false
}
