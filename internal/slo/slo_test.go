package slo

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/nines/nines/internal/timeunit"
)

func readText(t *testing.T, text string) ([]Objective, error) {
	path := filepath.Join(t.TempDir(), "slo.yaml")
	require.NoError(t, os.WriteFile(path, []byte(text), 0o600))
	return Read(path)
}

func TestEachFormat(t *testing.T) {
	got, err := readText(t, "\ufeff"+`---
apiVersion: openslo/v1
kind: Service
metadata: {name: shop}
---
apiVersion: openslo/v1
kind: SLO
metadata: {name: up}
spec:
  service: shop
  timeWindow: [{duration: 4w, isRolling: true}]
  objectives: [{displayName: gold, targetPercent: 99.95}, {target: 0.99}]
---
---
- apiVersion: openslo/v1alpha
  kind: SLO
  metadata: {name: old}
  spec: {service: mail, timeWindows: [{count: 1, unit: Month}], objectives: [{target: 0.999}]}
---
version: prometheus/v1
service: api
slos: [{name: requests, objective: 99.9, sli: {events: {}}}]
---
kind: List
items:
- apiVersion: sloth.slok.dev/v1
  kind: PrometheusServiceLevel
  spec: {service: db, slos: [{name: reads, objective: 96}]}
`)
	require.NoError(t, err)
	assert.Equal(t, []Objective{
		{"up: gold", "shop", 0.9995, 28 * timeunit.Day}, {"up: 2", "shop", 0.99, 28 * timeunit.Day},
		{"old", "mail", 0.999, 30 * timeunit.Day}, {"requests", "api", 0.999, 0}, {"reads", "db", 0.96, 0},
	}, got)
}

func TestMistakesNameTheirLine(t *testing.T) {
	const head = "apiVersion: openslo/v1\nkind: SLO\nspec:\n"
	for text, want := range map[string]string{
		head + "  objectives: [{target: 99.9}]":     `slo.yaml:4: the target "99.9" is not a share`,
		head + "  timeWindow: [{duration: 1.5d}]":   `slo.yaml:4: the window "1.5d"`,
		head + "  objectives: 3":                    "not as OpenSLO or Sloth write it",
		"version: prometheus/v1\nslos: [{name: a}]": `slo.yaml:2: the target "" is not a percentage`,
		"version: 1\n": "there is no objective here",
		"a: [":         "slo.yaml: yaml:",
	} {
		_, err := readText(t, text)
		require.ErrorContains(t, err, want)
	}
}
