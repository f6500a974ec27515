package api

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/nines/nines/internal/faults/ec2"
	"github.com/nines/nines/internal/secret"
	"github.com/nines/nines/internal/testutil/fakeec2"
	"github.com/nines/nines/internal/testutil/peers"
	"github.com/nines/nines/internal/testutil/verify"
)

func TestStanzasThatCannotWork(t *testing.T) {
	id := text("i-1")
	for want, spec := range map[string]ec2.Stanza{
		"needs either instance or tags": {Tags: map[string]secret.Text{}},
		"either instance or tags":       {Instance: id, Tags: map[string]secret.Text{"Name": text("web")}},
		"must be an ID":                 {Instance: text("web1")},
		"a reboot needs address":        {Instance: id, Mode: "reboot"},
		"address must be host:port":     {Instance: id, Address: text("web1.example")},
		"endpoint must be a URL":        {Instance: id, Endpoint: text("cloud.example:8773")},
		"timeout cannot be negative":    {Instance: id, Timeout: -1},
	} {
		verify.Error(t, spec.Validate(), want)
	}
}

func TestPreflightOnlyRehearses(t *testing.T) {
	c := newCloud(t, fakeec2.Options{})
	made, _ := ready(t, c.byTags())
	var rehearsed []string
	for _, call := range c.Calls("") {
		if call.Form.Get("DryRun") == "true" {
			rehearsed = append(rehearsed, call.Action)
		} else if !strings.HasPrefix(call.Action, "Describe") {
			t.Errorf("the preflight called %s", call.Action)
		}
	}
	assert.Equal(t, "DescribeInstances StartInstances StopInstances", strings.Join(rehearsed, " "), "dry runs")
	plan := made.Plan()
	assert.Equal(t, "stop the instance "+c.id+" (Name=web, Stage=test) in "+fakeec2.Region, plan.Summary, "summary")
	assert.Equal(t, true, plan.Unguarded, "unguarded")
	verify.Text(t, plan.Guarantee, "stays stopped until `nines recover`")
}

func TestPreflightNeedsLeaveToRepairAsWellAsToFail(t *testing.T) {
	for _, action := range []string{"DescribeInstances", "StartInstances", "StopInstances"} {
		c := newCloud(t, fakeec2.Options{})
		c.Refuse(action, "UnauthorizedOperation", 1)
		verify.Error(t, open(t, c.byID()).Preflight(t.Context()), "UnauthorizedOperation", "allow ec2:"+action)
	}
}

func TestAnEndpointWithoutDryRunIsSentNoStop(t *testing.T) {
	for _, ignored := range [][]string{{"DescribeInstances", "StartInstances", "StopInstances"}, {"StartInstances", "StopInstances"}} {
		c := newCloud(t, fakeec2.Options{IgnoresDryRun: ignored})
		made, _ := ready(t, c.byID())
		c.wantState("running")
		verify.Text(t, made.Plan().Summary, "no dry run")
	}
}

func TestARehearsalThatTookEffectIsUndone(t *testing.T) {
	c := newCloud(t, fakeec2.Options{IgnoresDryRun: []string{"StopInstances"}})
	verify.Error(t, open(t, c.byID()).Preflight(t.Context()), "ignored DryRun", "brought back")
	c.wantState("running")
}

func TestTagsMustMatchExactlyOneInstanceOnAnyPage(t *testing.T) {
	c := newCloud(t, fakeec2.Options{PageSize: 2})
	c.Add(fakeec2.Instance{Tags: webTags, State: "terminated"})
	for range 4 {
		c.Add(fakeec2.Instance{Tags: map[string]string{"Name": "web"}})
	}
	ready(t, c.byTags())

	pattern := c.byTags()
	pattern.Tags["Name"] = text("w*")
	verify.Error(t, open(t, pattern).Preflight(t.Context()), "no instance", "Name=w*")
	starred := c.Add(fakeec2.Instance{Tags: map[string]string{"Name": "w*", "Stage": "test"}})
	made, _ := ready(t, pattern)
	verify.Text(t, made.Plan().Fail, starred)

	twin := c.Add(fakeec2.Instance{Tags: webTags, State: "stopped"})
	verify.Error(t, open(t, c.byTags()).Preflight(t.Context()), "2 instances", c.id, twin)
	for _, call := range c.Calls("DescribeInstances") {
		if !call.Form.Has("InstanceId.1") && !call.Form.Has("Filter.1.Name") {
			t.Errorf("every instance was asked for: %v", call.Form)
		}
	}
}

func TestPreflightRefuses(t *testing.T) {
	c := newCloud(t, fakeec2.Options{})
	own, usual := c.Add(fakeec2.Instance{}), ownIDFiles
	ownIDFiles = []string{filepath.Join(c.dir, "instance-id")}
	t.Cleanup(func() { ownIDFiles = usual })
	require.NoError(t, os.WriteFile(ownIDFiles[0], []byte(own+"\n"), 0o600))
	for want, id := range map[string]string{
		"i-0 is not found in the region " + fakeec2.Region: "i-0",

		"nines runs on it":  own,
		"is stopped":        c.Add(fakeec2.Instance{State: "stopped"}),
		"is pending":        c.Add(fakeec2.Instance{State: "pending"}),
		"cannot be stopped": c.Add(fakeec2.Instance{RootDevice: "instance-store"}),
	} {
		spec := c.byID()
		spec.Instance = text(id)
		verify.Error(t, open(t, spec).Preflight(t.Context()), want)
	}
	spec := c.byID()
	spec.Address = text(peers.FreeAddress(t))
	verify.Error(t, open(t, spec).Preflight(t.Context()), "it is not up", spec.Address.Literal)
	spec.Endpoint = text("http://" + spec.Address.Literal)
	verify.Error(t, open(t, spec).Preflight(t.Context()), "DescribeInstances", "dial tcp")
}

func TestPlanSaysWhatAStopCosts(t *testing.T) {
	c := newCloud(t, fakeec2.Options{})
	c.id = c.Add(fakeec2.Instance{Type: "i3.large", PublicAddress: "203.0.113.7", Tags: map[string]string{scalingGroupTag: "fleet"}})
	made, _ := ready(t, c.byID())
	verify.Text(t, made.Plan().Summary, "instance-store", "public address 203.0.113.7", "group fleet may terminate it")
}

func TestRegionAndProfile(t *testing.T) {
	c := newCloud(t, fakeec2.Options{})
	t.Setenv("AWS_REGION", "")
	verify.Error(t, open(t, c.byID()).Preflight(t.Context()), "no AWS region")
	spec := c.byID()
	spec.Profile = text("staging")
	verify.Error(t, open(t, spec).Preflight(t.Context()), "AWS configuration", "staging")

	require.NoError(t, os.WriteFile(filepath.Join(c.dir, "config"), []byte("[profile staging]\nregion = "+fakeec2.Region+"\n"), 0o600))
	require.NoError(t, os.WriteFile(filepath.Join(c.dir, "credentials"), []byte("[staging]\naws_access_key_id = AKIDSTAGING\naws_secret_access_key = x\n"), 0o600))
	ready(t, spec)
	assert.Equal(t, "AKIDSTAGING", c.Calls("")[0].AccessKey, "key")
	spec.Region = text("test-south-2")
	verify.Error(t, open(t, spec).Preflight(t.Context()), "AuthFailure", "test-south-2")
}

func TestSecretsStayOutOfThePlanAndTheNotes(t *testing.T) {
	c := newCloud(t, fakeec2.Options{})
	t.Setenv("INSTANCE", c.id)
	t.Setenv("PLACE", fakeec2.Region)
	made, fault := ready(t, &ec2.Stanza{Instance: secret.Text{Env: "INSTANCE"}, Region: secret.Text{Env: "PLACE"}, Endpoint: text(c.URL)})
	assert.Equal(t, "{}", string(fault.Notes), "notes")
	assert.Equal(t, "stop the instance ${INSTANCE} in ${PLACE}", made.Plan().Summary, "summary")
	change(t, made.Fail, fault, true)
	c.wantState("stopped")
}
