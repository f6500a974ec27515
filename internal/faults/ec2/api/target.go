package api

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/nines/nines/internal/faults/claim"
	"github.com/nines/nines/internal/faults/ec2"
	"github.com/nines/nines/internal/faults/target"
	"github.com/nines/nines/internal/secret"
)

const (
	defaultTimeout = 10 * time.Minute
	// checkPeriod is how often a stopped instance is checked. An account's
	// calls are rationed, and its other users need them too.
	checkPeriod = 10 * time.Second
)

func init() { ec2.NewTarget = newTarget }

// instanceFault is the fault of one instance.
type instanceFault struct {
	spec *ec2.Stanza
	site target.Site
	// These are the stanza's, resolved.
	account     account
	id, address string
	tags        map[string]string

	notes notes
	// losses are what the preflight found that a stop will cost.
	losses []string
	// untried says that the endpoint has no dry run.
	untried bool
	// penalises says that the address is an SSH server that must be dialled slowly.
	penalises bool
	checked   time.Time
}

// notes are stored in the journal. They pin down what the stanza leaves open, so
// that a recovery starts the very instance that was stopped, whatever has become
// of its tags or of the default region. What the stanza gives may be a secret,
// and is left out.
type notes struct {
	Instance string `json:"instance,omitempty"`
	Region   string `json:"region,omitempty"`
	// Owner is the account that a replacement must belong to.
	Owner string `json:"owner,omitempty"`
	// Scaled says that an Auto Scaling group may replace the instance.
	Scaled bool `json:"scaled,omitempty"`
	// Strict says that the endpoint refuses to start a running instance.
	Strict bool `json:"strict,omitempty"`
}

func newTarget(spec *ec2.Stanza, site target.Site) (target.Target, error) {
	texts := secret.Resolver{Redactor: site.Redactor}
	t := &instanceFault{
		spec: spec, site: site, id: texts.Value(spec.Instance), address: texts.Value(spec.Address), tags: map[string]string{},
		account: account{region: texts.Value(spec.Region), profile: texts.Value(spec.Profile), endpoint: texts.Value(spec.Endpoint)},
	}
	for key, value := range spec.Tags {
		t.tags[key] = texts.Value(value)
	}
	return t, texts.Err
}

func (t *instanceFault) reboots() bool        { return t.spec.Mode == "reboot" }
func (t *instanceFault) hard() bool           { return t.spec.Mode == "hard_stop" }
func (t *instanceFault) limit() time.Duration { return cmp.Or(t.spec.Timeout, defaultTimeout) }

func (t *instanceFault) Plan() target.Plan {
	id := cmp.Or(t.notes.Instance, t.spec.Instance.String(), "ID")
	plan := target.Plan{
		Kind: "ec2", Summary: "stop", CheckPeriod: checkPeriod, Timeout: t.limit(), Unguarded: true,
		Fail: "StopInstances " + id, Repair: "StartInstances " + id, Check: "DescribeInstances " + id + " says running",
		Guarantee: "no timer can run on it: if nines dies, it stays stopped until `nines recover`",
	}
	switch {
	case t.reboots():
		plan.Summary, plan.Fail, plan.Repair = "reboot", "RebootInstances "+id, ""
		plan.Guarantee, plan.Unguarded = "it comes back by itself", false
	case t.site.Self:
		plan.Guarantee = "no timer can run on it: unless the system repairs it, it stays stopped until `nines recover`"
	}
	if instance := cmp.Or(t.id, t.notes.Instance); instance != "" {
		plan.Claim = claim.Key("ec2", t.account.endpoint+" "+instance, false)
	}
	if t.hard() {
		plan.Summary, plan.Fail = "cut the power of", plan.Fail+" SkipOsShutdown Force"
	}
	if t.address != "" {
		plan.Check += fmt.Sprintf(", and %s accepts a connection", t.spec.Address)
	}
	plan.Summary += " the instance " + t.describe(id)
	return plan
}

// describe names the instance, with what the operator should know before agreeing.
func (t *instanceFault) describe(id string) string {
	if len(t.tags) > 0 {
		id += " (" + t.shownTags() + ")"
	}
	if region := cmp.Or(t.notes.Region, t.spec.Region.String()); region != "" {
		id += " in " + region
	}
	parts := append([]string{id}, t.losses...)
	if t.untried {
		parts = append(parts, "the endpoint has no dry run, so the permission for this is untested")
	}
	return strings.Join(parts, "; ")
}

func (t *instanceFault) shownTags() string {
	var pairs []string
	for _, key := range slices.Sorted(maps.Keys(t.spec.Tags)) {
		pairs = append(pairs, key+"="+t.spec.Tags[key].String())
	}
	return strings.Join(pairs, ", ")
}

func (t *instanceFault) Notes() json.RawMessage {
	encoded, _ := json.Marshal(t.notes) // strings and booleans always encode
	return encoded
}

// located is the instance of one fault, and the way to it.
type located struct {
	*client
	notes
}

// locate follows notes, which in a recovery are all that is known.
func (t *instanceFault) locate(ctx context.Context, encoded json.RawMessage) (v located, err error) {
	if err := json.Unmarshal(encoded, &v.notes); err != nil {
		return v, fmt.Errorf("its notes in the journal cannot be read: %w", err)
	}
	if v.Instance = cmp.Or(v.Instance, t.id); v.Instance == "" {
		return v, errNotPinned
	}
	a := t.account
	a.region = cmp.Or(a.region, v.Region)
	v.client, err = connect(ctx, a)
	return v, err
}

var errNotPinned = errors.New("its notes in the journal name no instance")
