package injector

import (
	"cmp"
	"context"
	_ "embed"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path"
	"strings"
	"time"

	"github.com/nines/nines/internal/remote"
	"github.com/nines/nines/internal/secret"
)

var (
	//go:embed timer.sh
	timerLibrary string
	//go:embed process.sh
	processLibrary string

	hostLibrary = timerLibrary + processLibrary
)

const (
	// Unless a fault has a timeout, its commands get defaultTimeout, of which
	// defaultConfirm may go on waiting for the check to agree.
	defaultTimeout = 2 * time.Minute
	defaultConfirm = 30 * time.Second
	// selfConfirm is how long a component that heals by itself is watched for
	// its fall, which may have been missed.
	selfConfirm = 2 * time.Second
	// slack lets the host report a time-out before the controller does.
	slack = 2 * time.Second
	// timerDoubt is how much sooner than expected a timer may be met.
	timerDoubt = 100 * time.Millisecond
)

// recipe is a fault as shell commands; timer.sh runs them. Only fail is needed.
type recipe struct {
	summary string
	// preflight may set nines_facts, which the others then see.
	preflight, fail, repair, check string
	// verbatim commands are the user's own. relative ones may depend on the
	// working folder.
	verbatim, relative bool
	silences           bool
}

// spelling gives a stanza's text either resolved, to run, or not, to show.
type spelling func(secret.Text) string

// shellTarget is a fault that runs on a host, under a timer there.
type shellTarget struct {
	site        Site
	kind        string
	client      *remote.Client
	timeout     time.Duration
	real, shown recipe
	notes       shellNotes
	// controller is this process's id, if the host can see it.
	controller  int
	silentUntil time.Time
}

// shellNotes is stored in the journal.
type shellNotes struct {
	Boot   string `json:"boot,omitempty"`
	Folder string `json:"folder,omitempty"`
	// Dir is the working folder on a local host.
	Dir   string `json:"dir,omitempty"`
	Facts string `json:"facts,omitempty"`
}

func newShellTarget(site Site, kind, host string, timeout time.Duration, write func(spelling) recipe) (*shellTarget, error) {
	client, err := site.host(host)
	if err != nil {
		return nil, err
	}
	t := &shellTarget{site: site, kind: kind, client: client, timeout: timeout}
	if err := t.prepare(write); err != nil {
		return nil, err
	}
	if client.Local() && t.real.relative {
		t.notes.Dir, _ = os.Getwd() // without one, commands run where the shell starts
	}
	return t, nil
}

// prepare writes the recipe twice: to show, and with its secrets, to run.
func (t *shellTarget) prepare(write func(spelling) recipe) error {
	texts := secret.Resolver{Redactor: t.site.Redactor}
	t.shown, t.real = write(secret.Text.String), write(texts.Value)
	return texts.Err
}

func (t *shellTarget) Plan() Plan {
	plan := Plan{
		Kind: t.kind, Host: t.client.Name(), Summary: t.shown.summary,
		Fail: t.shown.fail, Repair: t.shown.repair, Check: t.shown.check,
		Silences: t.real.silences, Blind: t.real.check == "", Patience: t.limit(),
	}
	switch {
	case t.site.Self && t.real.repair == "":
		plan.Guarantee, plan.Unguarded = "only the system itself repairs it", true
	case t.site.Self:
		plan.Guarantee = fmt.Sprintf("the system repairs it; if not, a timer on %s does within %v", plan.Host, t.limit()+t.site.grace)
	case t.real.silences:
		plan.Guarantee = fmt.Sprintf("it cuts SSH, so a timer on %s is the repair, at the planned time", plan.Host)
	default:
		plan.Guarantee = fmt.Sprintf("a timer on %s undoes it at most %v after its planned repair", plan.Host, t.site.grace)
	}
	return plan
}

func (t *shellTarget) limit() time.Duration { return cmp.Or(t.timeout, defaultTimeout) }

func (t *shellTarget) Preflight(ctx context.Context) error {
	machine, err := t.client.Connect(ctx)
	if err != nil {
		return err
	}
	if t.real.silences && machine.SameNetwork {
		return fmt.Errorf("refusing to cut off host %s: it is the machine that runs nines", t.client.Name())
	}
	if t.notes.Boot = machine.Boot; machine.SameNetwork {
		t.controller = os.Getpid()
	}
	t.notes.Facts = ""
	script := "nines_folder\n{ " + cmp.Or(t.real.preflight, ":") + "\n} || exit\n" + `printf '\nfacts %s\n%s\n' "$nines_facts" "$nines_place"`
	output, err := t.run(ctx, t.limit(), t.notes, "", script)
	if err != nil {
		return fmt.Errorf("it is not ready %w", err)
	}
	output, t.notes.Folder = cutLastLine(output)
	_, facts := cutLastLine(output)
	t.notes.Facts = strings.TrimPrefix(facts, "facts ")
	if t.real.check != "" {
		if _, err := t.run(ctx, t.limit(), t.notes, "", "nines_up"); err != nil {
			return fmt.Errorf("it is not up: the check failed %w", err)
		}
	}
	return nil
}

func cutLastLine(output string) (rest, last string) {
	output = strings.TrimRight(output, "\n")
	cut := strings.LastIndex(output, "\n")
	return output[:max(cut, 0)], output[cut+1:]
}

func (t *shellTarget) Notes() json.RawMessage {
	notes, _ := json.Marshal(t.notes) // strings always encode
	return notes
}

func (t *shellTarget) connect(ctx context.Context, _ bool) error {
	machine, err := reach(ctx, t.client)
	if err == nil {
		t.notes.Boot, t.silentUntil = machine.Boot, machine.SilentUntil
	}
	return err
}

// reach connects. If ctx's deadline passes, the next try starts afresh.
func reach(ctx context.Context, client *remote.Client) (remote.Machine, error) {
	machine, err := client.Connect(ctx)
	if err != nil && errors.Is(ctx.Err(), context.DeadlineExceeded) {
		client.Drop()
	}
	return machine, err
}

// timerDelay is how long after a fault is due its timer fires. It leaves a tenth
// of the grace for the undo itself.
func (t *shellTarget) timerDelay(fault Fault) time.Duration {
	if fault.Silences {
		return 0
	}
	return t.site.grace - t.site.grace/10
}

func (t *shellTarget) Fail(ctx context.Context, fault Fault) (effect Effect, err error) {
	inject := func(ctx context.Context) (string, error) {
		delay := max(time.Until(fault.Due)+t.timerDelay(fault), 0)
		return t.act(ctx, fault, fmt.Sprintf("nines_inject %d %d", delay.Milliseconds(), fault.Due.UnixMilli()))
	}
	var result string
	if fault.Silences {
		var silent bool
		if result, effect.At, silent, err = awaitSilence(ctx, t.client, fault.Due, inject); silent {
			return Effect{Changed: !fault.Unsure, At: effect.At}, nil
		}
	} else {
		result, err = inject(ctx)
	}
	switch {
	case err != nil:
		return effect, err
	case result == "still up" && t.site.Self:
		return effect, ErrNotSeenDown
	case result == "still up":
		return effect, fmt.Errorf("on host %s: the check still passes after it; if the system heals it that fast, give it repair: self", t.client.Name())
	}
	effect.Changed = result == "changed"
	return effect, nil
}

func (t *shellTarget) Repair(ctx context.Context, fault Fault) (Effect, error) {
	began, timerFires := time.Now(), fault.Due.Add(t.timerDelay(fault))
	// If the timer may have fired, it may have done the repair.
	fault.Unsure = fault.Unsure || timerFires.Sub(began) < timerDoubt
	result, err := t.act(ctx, fault, "nines_restore repair")
	if result == "still down" {
		return Effect{}, fmt.Errorf("the check still fails %w", err)
	}
	effect := Effect{Changed: result == "changed"}
	if fault.Silences && !effect.Changed {
		// The timer did it: on time, unless the host was seen silent after that.
		if t.silentUntil.After(fault.Due) {
			effect.At = t.silentUntil
		} else if late := began.Sub(fault.Due); late > 0 && late < knock {
			effect.At = fault.Due
		}
	} else if !effect.Changed && time.Now().After(timerFires) {
		effect.UnknownSince = timerFires
	}
	return effect, err
}

func (t *shellTarget) Up(ctx context.Context) (bool, error) {
	_, err := t.run(ctx, t.limit(), t.notes, "", "nines_up")
	if _, failed := errors.AsType[*remote.ExitError](err); failed {
		return false, nil
	}
	return err == nil, err
}

// act calls a function of timer.sh on a fault, and returns the result that it
// printed last.
func (t *shellTarget) act(ctx context.Context, fault Fault, call string) (result string, err error) {
	var notes shellNotes
	if err := json.Unmarshal(fault.Notes, &notes); err != nil {
		return "", fmt.Errorf("its notes in the journal cannot be read: %w", err)
	}
	limit, certainty := t.limit(), " sure"
	if fault.Unsure {
		limit, certainty = 2*limit, " unsure" // another may hold the lock
	}
	output, err := t.run(ctx, limit, notes, fault.ID, call+certainty)
	_, last := cutLastLine(output)
	result, _ = strings.CutPrefix(last, "nines: ")
	return result, err
}

func (t *shellTarget) run(ctx context.Context, limit time.Duration, notes shellNotes, id, call string) (string, error) {
	ctx, cancel := context.WithTimeout(ctx, limit+slack)
	defer cancel()
	output, err := t.client.Read(ctx, t.script(notes, id)+call)
	if _, lost := errors.AsType[*remote.ConnectionError](err); !lost && errors.Is(err, context.DeadlineExceeded) {
		err = fmt.Errorf("%w; the fault's timeout is %v", err, t.limit())
	}
	return output, err
}

// script sets what timer.sh needs.
func (t *shellTarget) script(notes shellNotes, id string) string {
	var s strings.Builder
	if notes.Dir != "" {
		fmt.Fprintf(&s, "cd %s || exit\n", remote.Quote(notes.Dir))
	}
	fall := cmp.Or(t.timeout, defaultConfirm)
	rise, blind := fall, ""
	if t.site.Self {
		fall, rise = selfConfirm, t.limit()
	}
	if t.real.check == "" {
		blind = "yes"
	}
	const centisecond = 10 * time.Millisecond
	fmt.Fprintf(&s, "nines_note=%s nines_known_boot=%s nines_facts=%s nines_controller=%d nines_blind=%s nines_limit=%d nines_fall=%d nines_rise=%d\n",
		remote.Quote(path.Join(cmp.Or(notes.Folder, "/tmp"), "nines-"+identifier(t.site.RunID)+"-"+identifier(id))), remote.Quote(notes.Boot),
		remote.Quote(notes.Facts), t.controller, blind, t.limit()/centisecond, fall/centisecond, rise/centisecond)
	for _, function := range [][2]string{{"break", t.real.fail}, {"mend", t.real.repair}, {"up", t.real.check}} {
		body := function[1]
		if t.real.verbatim && body != "" {
			body = "nines_sh " + remote.Quote(body)
		}
		fmt.Fprintf(&s, "nines_%s() {\n%s\n}\n", function[0], cmp.Or(body, ":"))
	}
	return s.String()
}

// identifier keeps of a name what is safe in a file's or a table's.
func identifier(name string) string {
	const longest = 40
	name = strings.Map(func(r rune) rune {
		if r >= 'a' && r <= 'z' || r >= 'A' && r <= 'Z' || r >= '0' && r <= '9' {
			return r
		}
		return '_'
	}, name)
	return name[:min(len(name), longest)]
}

// checkKeys checks what the kinds' stanzas have in common.
func checkKeys(timeout time.Duration, texts ...secret.Text) error {
	if timeout < 0 {
		return errors.New("timeout cannot be negative")
	}
	for _, text := range texts {
		if strings.ContainsRune(text.Literal, 0) {
			return errors.New("a fault's text cannot hold a NUL character")
		}
	}
	return nil
}
