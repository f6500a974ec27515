package scenarios

import (
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/nines/nines/internal/faults/ec2"
	"github.com/nines/nines/internal/testutil/verify"
)

// Each copy keeps one instance, and is not charged for the whole list.
func TestCopiesOfAnEC2FaultListTheirInstances(t *testing.T) {
	instances := make([]string, 2000)
	for i := range instances {
		instances[i] = fmt.Sprintf("i-%04x", i)
	}
	s := mustRead(t, "components: {vm: {count: 2000, mttf: 1y, mttr: 1h, fault: {kind: ec2, instance: ["+strings.Join(instances, ", ")+"]}}}")
	for i, want := range instances {
		equal(t, s.Components[i].Name, s.Components[i].Fault.(*ec2.Stanza).Instance.Literal, want)
	}
}

func TestCheckWarnsOnceOfAFaultThatNothingRepairs(t *testing.T) {
	s := mustRead(t, oneHost+`components: {a: {count: 2, mttf: 1, mttr: 1, fault: {kind: process, host: web, mode: kill, pid_file: "{i}.pid"}}}`)
	warnings := verify.Must(s.Check(t.Context())).Warnings
	require.Len(t, warnings, 1)
	verify.Text(t, warnings[0], "f:3:14: component a: ", "a run refuses it")
}
