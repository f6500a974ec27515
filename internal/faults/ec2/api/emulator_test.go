package api

import (
	"testing"

	"github.com/aws/aws-sdk-go-v2/aws"
	sdk "github.com/aws/aws-sdk-go-v2/service/ec2"
	"github.com/aws/aws-sdk-go-v2/service/ec2/types"
	"github.com/sivchari/kumo"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/nines/nines/internal/faults/ec2"
	"github.com/nines/nines/internal/secret"
	"github.com/nines/nines/internal/testutil/fakeec2"
	"github.com/nines/nines/internal/testutil/verify"
)

// TestFakeAndEmulatorAgree checks our requests, and the fake, against kumo: an
// emulator written by others. It ignores DryRun and filters, so it also shows
// that neither is relied on.
func TestFakeAndEmulatorAgree(t *testing.T) {
	isolate(t)
	emulator := kumo.NewServer()
	defer emulator.Close()
	for name, endpoint := range map[string]string{"kumo": emulator.URL, "fake": fakeec2.Start(t, fakeec2.Options{}).URL} {
		t.Run(name, func(t *testing.T) { lifeCycle(t, endpoint) })
	}
}

func lifeCycle(t *testing.T, endpoint string) {
	settings, err := configure(t.Context(), account{})
	require.NoError(t, err)
	api := sdk.NewFromConfig(settings, func(o *sdk.Options) { o.BaseEndpoint = &endpoint })
	launched, err := api.RunInstances(t.Context(), &sdk.RunInstancesInput{
		ImageId: aws.String("ami-1"), InstanceType: types.InstanceTypeT3Micro, MinCount: aws.Int32(1), MaxCount: aws.Int32(1),
	})
	require.NoError(t, err)
	id := *launched.Instances[0].InstanceId
	wantState := func(want state) {
		t.Helper()
		out, err := api.DescribeInstances(t.Context(), &sdk.DescribeInstancesInput{InstanceIds: []string{id}})
		require.NoError(t, err)
		assert.Equal(t, want, out.Reservations[0].Instances[0].State.Name, "state")
	}

	untagged := &ec2.Stanza{Tags: map[string]secret.Text{"Name": text("web")}, Endpoint: text(endpoint)}
	verify.Error(t, open(t, untagged).Preflight(t.Context()), "no instance")
	verify.Error(t, open(t, &ec2.Stanza{Instance: text("i-0"), Endpoint: text(endpoint)}).Preflight(t.Context()), "i-0 is not found")

	for _, mode := range []string{"stop", "hard_stop"} {
		spec := &ec2.Stanza{Instance: text(id), Endpoint: text(endpoint), Mode: mode}
		made, fault := ready(t, spec)
		wantState(running)
		change(t, made.Fail, fault, true)
		wantState(stopped)
		wantUp(t, made, false)
		change(t, open(t, spec).Repair, fault, true)
		wantState(running)
		change(t, made.Repair, fault, false)
	}

	_, err = api.TerminateInstances(t.Context(), &sdk.TerminateInstancesInput{InstanceIds: []string{id}})
	require.NoError(t, err)
	wantState(terminated)
}
