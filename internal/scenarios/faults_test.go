package scenarios

import (
	"fmt"
	"strings"
	"testing"

	"github.com/nines/nines/internal/injector"
)

// Each copy keeps one instance, and is not charged for the whole list.
func TestCopiesOfAnEC2FaultListTheirInstances(t *testing.T) {
	instances := make([]string, 2000)
	for i := range instances {
		instances[i] = fmt.Sprintf("i-%04x", i)
	}
	s := mustRead(t, "components: {vm: {count: 2000, mttf: 1y, mttr: 1h, fault: {kind: ec2, instance: ["+strings.Join(instances, ", ")+"]}}}")
	for i, want := range instances {
		equal(t, s.Components[i].Name, s.Components[i].Fault.(*injector.EC2).Instance.Literal, want)
	}
}
