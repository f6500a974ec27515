package main

import (
	"context"
	"encoding/json"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/nines/nines/scenarios"
)

// rankedRow has the fields that scripts are promised.
type rankedRow struct {
	Parameter                                   string
	Value, Index, Derivative, Scaled, Low, High *float64
}

// exampleToRank copies an example. The queue's gains a measure for each other state.
func exampleToRank(t *testing.T, name string) string {
	t.Helper()
	example, err := scenarios.FindExample(name)
	require.NoError(t, err)
	text := strings.Replace(string(example.Source), "full: P(Q3)\n", "full: P(Q3)\n      q0: P(Q0)\n      q1: P(Q1)\n      q2: P(Q2)\n", 1)
	path := filepath.Join(t.TempDir(), name+".yaml")
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func rankExample(t *testing.T, name string, args ...string) []rankedRow {
	t.Helper()
	var stdout, stderr strings.Builder
	args = append([]string{"sensitivity", exampleToRank(t, name), "--json"}, args...)
	if code := execute(t.Context(), args, nil, &stdout, &stderr); code != exitOK {
		t.Fatalf("%v: exit %d: %s", args, code, &stderr)
	}
	var document struct{ Ranking []rankedRow }
	if err := json.Unmarshal([]byte(stdout.String()), &document); err != nil {
		t.Fatal(err)
	}
	for i, row := range document.Ranking {
		if row.Value == nil || row.Index == nil || i > 0 && math.Abs(*row.Index) > math.Abs(*document.Ranking[i-1].Index) {
			t.Fatalf("%s lacks a field, or is out of order", row.Parameter)
		}
	}
	return document.Ranking
}

// The values come from a separate solver, and must hold to the digits shown.
func TestReferenceSensitivities(t *testing.T) {
	for _, c := range []struct{ example, flags, scale, want string }{
		{"private-cloud", "--measure availability", "scaled", `cloud_manager.lambda -3.822e-5 cloud_manager.mu 2.827e-5 activation_rate 1.636e-5
			cloud_manager.lambda_idle -6.406e-6 cluster_manager.lambda -1.076e-13 cluster_manager.mu 7.955e-14
			cluster_manager.lambda_idle -1.803e-14 lambda_node -5.646e-17 mu_node 5.646e-17`},
		{"mobile-cloud", "--measure availability", "scaled", `storage_manager.cover_spare 6.263146e-3 storage_manager.cover_active 5.697760e-3
			infrastructure_manager.cover_spare 3.960818e-3 infrastructure_manager.cover_active 3.593307e-3 battery.replace 2.178577e-3 battery.drain_3g -1.629775e-3`},
		{"router-redundancy", "", "scaled", "mttf_r2 9.1595e-5 mttr_l0 -2.1822e-6 mttf_l0 1.3171e-6 mttf_l1 1.0912e-6 mttr_r1 -1.0896e-10"},
		{"queue", "--measure full", "unscaled", "lambda 6.933932e-2 mu -4.160359e-2"},
		{"queue", "--measure full_at_2", "unscaled", "lambda 6.881349e-2 mu -4.012931e-2"},
		{"queue", "--measure cost", "unscaled", "lambda 1.990971e0 mu -1.194583e0"},
		{"queue", "--set lambda=6 --index scaled --measure queue.q0", "scaled", "lambda -1.725782e0"},
		{"queue", "--set lambda=6 --index scaled --measure queue.q1", "scaled", "lambda -7.257824e-1"},
		{"queue", "--set lambda=6 --index scaled --measure queue.q2", "scaled", "lambda 2.742176e-1"},
		{"queue", "--set lambda=6 --index scaled --measure full", "scaled", "lambda 1.274218e0"},
		{"autoscaling", "--measure instantiation_time", "scaled", `instantiation.p_cache -4.528433e0 instantiation.image_size 5.236267e-1
			instantiation.t_prepare 2.846492e-1 instantiation.t_copy 1.842072e-1 instantiation.t_reserve 7.516907e-3`},
		{"autoscaling", "--measure mashup_time --index scaled", "scaled", `mashup.events 3.390617e-1 mashup.artists 3.271113e-1 mashup.song 2.672721e-1
			mashup.select 3.284524e-2 mashup.map 2.274452e-2 mashup.venues 1.096515e-2`},
	} {
		t.Run(c.example+" "+c.flags, func(t *testing.T) {
			rows := rankExample(t, c.example, strings.Fields(c.flags)...)
			for pair := range slices.Chunk(strings.Fields(c.want), 2) {
				i := slices.IndexFunc(rows, func(row rankedRow) bool { return row.Parameter == pair[0] })
				if i < 0 {
					t.Fatalf("%s is not ranked", pair[0])
				}
				got, decimals := *rows[i].Scaled, strings.Index(pair[1], "e")-strings.Index(pair[1], ".")-1
				if c.scale == "unscaled" {
					got = *rows[i].Derivative
				}
				want, _ := strconv.ParseFloat(pair[1], 64)
				if got != *rows[i].Index || strconv.FormatFloat(got, 'e', decimals, 64) != strconv.FormatFloat(want, 'e', decimals, 64) {
					t.Errorf("%s: %s %g and index %g, want %s", pair[0], c.scale, got, *rows[i].Index, pair[1])
				}
			}
		})
	}
}

// Matos 2016, table 5.22, has these six well ahead of t_request, and it of the rest.
func TestAutoscalingHasThePublishedLeadingGroup(t *testing.T) {
	rows := rankExample(t, "autoscaling", "--measure", "response_time", "--replications", "4", "--precision", "0.025")
	var leading []string
	for _, row := range rows[:6] {
		if leading = append(leading, row.Parameter); *row.Low <= -*rows[6].Low {
			t.Errorf("the interval of %s overlaps that of the seventh", row.Parameter)
		}
	}
	want := []string{"cloud.t_balance", "cloud.t_reply", "cloud.t_send", "mashup.artists", "mashup.events", "mashup.song"}
	if slices.Sort(leading); !slices.Equal(leading, want) || rows[6].Parameter != "cloud.t_request" || *rows[6].High >= 0 {
		t.Errorf("the leading group is %v, and then comes %s", leading, rows[6].Parameter)
	}
}

func TestAnInterruptedRankingPrintsNone(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	var stdout, stderr strings.Builder
	code := execute(ctx, []string{"sensitivity", exampleToRank(t, "router-redundancy")}, nil, &stdout, &stderr)
	if code != exitInterrupted || stdout.Len() > 0 {
		t.Errorf("exit %d, with %q and %q", code, &stdout, &stderr)
	}
}
