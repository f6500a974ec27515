package solver_test

import (
	"flag"
	"math"
	"strconv"
	"strings"
	"testing"

	"github.com/nines/nines/internal/testutil/verify"
	"github.com/nines/nines/solver"
)

var large = flag.Bool("large", false, "also solve the reference nets of over 100,000 states")

// agrees checks a value against a reference, to half a unit of its last digit.
func agrees(t *testing.T, what string, got float64, reference string) {
	t.Helper()
	mantissa, exponent, _ := strings.Cut(reference, "e")
	_, decimals, _ := strings.Cut(mantissa, ".")
	power, _ := strconv.Atoi(exponent)
	want := verify.Must(strconv.ParseFloat(reference, 64))
	if !(math.Abs(got-want) <= 0.501*math.Pow10(power-len(decimals))) {
		t.Errorf("%s = %.15g, want %s", what, got, reference)
	}
}

// pairs splits "name value name value".
func pairs(text string) (names, values []string) {
	for i, field := range strings.Fields(text) {
		if i%2 == 0 {
			names = append(names, field)
		} else {
			values = append(values, field)
		}
	}
	return names, values
}

// The references come from a separate solver. Those of iterated nets are cut to
// the 9 digits that iteration promises.
func TestReferenceCases(t *testing.T) {
	for _, c := range []struct {
		file, set, want string
		large           bool
	}{
		{file: "private-cloud", set: "clusters=1", want: "availability 0.999938748498"},
		{file: "private-cloud", set: "clusters=2", want: "availability 0.999969376191"},
		{file: "private-cloud", want: "availability 0.999969377129 host_mttf 333.7114782 host_mttr 0.9396598429"},
		{file: "mobile-cloud", want: "availability 0.995531191758"},
		{file: "router-redundancy", want: "availability 0.999906967554"},
		{file: "queue", want: "full 0.09926470588 full_at_2 0.09811635322 cost 3.639705882 cost_until_2 5.455390857 first_full 3.037037037"},
		{file: "autoscaling", want: "instantiation_time 37.24936190 mashup_time 6.880753515"},
		{file: "eucabomber", want: "availability 0.7880016226"},
		{file: "eucabomber", set: "required_vms=2", want: "availability 0.7072844448"},
		{file: "vm-throughput", want: "utilization 0.2499858114 completed 0.9999432458"},
		{file: "vm-throughput", set: "lifetime=32", want: "utilization 0.9971591627 completed 0.2492897907"},
		{file: "stiff", want: "right_pair 0.009900990099010"},
		{file: "kanban", set: "cards=1", want: "throughput 0.09258463463338"},
		{file: "kanban", want: "throughput 0.233071166"},
		{file: "kanban", set: "cards=4", want: "throughput 0.275889753", large: true},
		{file: "kanban", set: "cards=5", want: "throughput 0.307124759", large: true},
		{file: "workstation-cluster", set: "n=2", want: "availability 0.99996153356236"},
		{file: "workstation-cluster", want: "availability 0.998702781", large: true},
		{file: "workstation-cluster", set: "n=128", want: "availability 0.997937891", large: true},
		{file: "workstation-cluster", set: "n=256", want: "availability 0.996965552", large: true},
	} {
		t.Run(strings.TrimSpace(c.file+" "+c.set), func(t *testing.T) {
			if c.large && !*large {
				t.Skip("needs -large")
			}
			measures, references := pairs(c.want)
			solution := verify.Must(plan(t, example(t, c.file, strings.Fields(c.set)...), measures...).Solve(t.Context(), solver.Options{}))
			for i, value := range solution.Values {
				agrees(t, measures[i], value.Value, references[i])
			}
		})
	}
}

func TestSimulatedReferenceCase(t *testing.T) {
	measures := []string{"response_time", "queue_length", "busy_vms", "idle_vms"}
	solution := verify.Must(plan(t, example(t, "autoscaling"), measures...).Solve(t.Context(), solver.Options{}))
	for i, want := range []float64{9.03, 0.433, 1.72, 2.75} {
		value := solution.Values[i]
		verify.Near(t, measures[i], value.Value, want, 0.02) // the reference was simulated too
		if !value.Simulated || value.High-value.Low > 0.0201*value.Value {
			t.Errorf("%s: got %#v", measures[i], value)
		}
	}
}

func TestReferenceSensitivities(t *testing.T) {
	for _, c := range []struct {
		file, set, measure, want string
		unscaled                 bool
	}{
		{file: "private-cloud", measure: "availability", want: `
			cloud_manager.lambda -3.822e-5  cloud_manager.mu 2.827e-5  activation_rate 1.636e-5  cloud_manager.lambda_idle -6.406e-6
			cluster_manager.lambda -1.076e-13  cluster_manager.mu 7.955e-14  cluster_manager.lambda_idle -1.803e-14
			lambda_node -5.646e-17  mu_node 5.646e-17  cluster.node.mttf 5.646e-17`},
		{file: "mobile-cloud", measure: "availability", want: `
			storage_manager.cover_spare 6.263146e-3  storage_manager.cover_active 5.697760e-3
			infrastructure_manager.cover_spare 3.960818e-3  infrastructure_manager.cover_active 3.593307e-3
			battery.replace 2.178577e-3  battery.drain_3g -1.629775e-3`},
		{file: "router-redundancy", measure: "availability", want: `
			mttf_r2 9.1595e-5  mttr_l0 -2.1822e-6  mttf_l0 1.3171e-6  mttf_l1 1.0912e-6  mttr_r1 -1.0896e-10`},
		{file: "queue", measure: "full", unscaled: true, want: "lambda 0.06933932 mu -0.04160359"},
		{file: "queue", measure: "full_at_2", unscaled: true, want: "lambda 0.06881349 mu -0.04012931"},
		{file: "queue", measure: "cost", unscaled: true, want: "lambda 1.990971 mu -1.194583"},
		{file: "queue", set: "lambda=6", measure: "queue.P(Q0)", want: "lambda -1.725782"},
		{file: "queue", set: "lambda=6", measure: "queue.P(Q1)", want: "lambda -0.7257824"},
		{file: "queue", set: "lambda=6", measure: "queue.P(Q2)", want: "lambda 0.2742176"},
		{file: "queue", set: "lambda=6", measure: "queue.P(Q3)", want: "lambda 1.274218"},
		{file: "autoscaling", measure: "instantiation_time", want: `
			instantiation.p_cache -4.528433  instantiation.image_size 0.5236267  instantiation.t_prepare 0.2846492
			instantiation.t_copy 0.1842072  instantiation.t_reserve 0.007516907`},
		{file: "autoscaling", measure: "mashup_time", want: `
			mashup.events 0.3390617  mashup.artists 0.3271113  mashup.song 0.2672721
			mashup.select 0.03284524  mashup.map 0.02274452  mashup.venues 0.01096515`},
	} {
		t.Run(c.file+" "+c.measure, func(t *testing.T) {
			value, derivatives := differentiate(t, example(t, c.file, strings.Fields(c.set)...), solver.Options{}, c.measure)
			names, references := pairs(c.want)
			for i, name := range names {
				index := derivatives[name].Derivative
				if !c.unscaled {
					index *= derivatives[name].At / value
				}
				agrees(t, name, index, references[i])
			}
		})
	}
}
