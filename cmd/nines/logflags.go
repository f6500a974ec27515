package main

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/nines/nines/internal/store"
	"github.com/nines/nines/internal/uptimelog"
)

// logFlags say how to read an uptime log.
type logFlags struct {
	uptimelog.Options
	set *pflag.FlagSet
}

func addLogFlags(cmd *cobra.Command) *logFlags {
	l := &logFlags{set: pflag.NewFlagSet("log", pflag.ContinueOnError)}
	text := func(value *string, name, usage string) { l.set.StringVar(value, name, "", "log: "+usage) }
	text(&l.Rows, "rows", "the `kind` of its rows: changes, samples, outages, periods or faults (default: by their columns)")
	text(&l.TimeColumn, "time-column", "the `column` of the time of a change or sample")
	text(&l.StateColumn, "state-column", "the `column` of the state")
	text(&l.NameColumn, "name-column", "the `column` or label that names the service (several as a,b), or none")
	text(&l.StartColumn, "start-column", "the `column` of the start of an outage")
	text(&l.EndColumn, "end-column", "the `column` of the end of an outage")
	text(&l.DurationColumn, "duration-column", "the `column` of the length of an outage")
	text(&l.TimeUnit, "time-unit", "the `unit` of times that are numbers: ns, us, ms, s, min, h, d or y (default s)")
	text(&l.Zone, "zone", "the `zone` of dates that have none, such as Europe/Berlin or +05:30 (default UTC)")
	text(&l.DateOrder, "date-order", "the `order` of a date such as 01/02/2024: dmy, mdy or ymd")
	text(&l.Decimal, "decimal", "the decimal `mark` of a number such as 1,234: point or comma")
	text(&l.RepeatedHour, "repeated-hour", "`which` is meant where the clocks went back: earlier, later or in-order")
	text(&l.From, "from", "the `time` at which the observation begins, or now-30d (default: its first time)")
	text(&l.To, "to", "the `time` at which the observation ends (default: its last time, or now for a server)")
	text(&l.Step, "step", "the `length` of time between samples (default: as found, or 15s for a server)")
	text(&l.MaxGap, "max-gap", "the `length` of time without a sample beyond which the state is unknown (default: 1.9 steps)")
	text(&l.Query, "query", "the `PromQL` to ask a Prometheus server, whose values are 1 for up and 0 for down")
	l.set.StringSliceVar(&l.Up, "up", nil, "log: more `values` of the state that mean up")
	l.set.StringSliceVar(&l.Down, "down", nil, "log: more `values` of the state that mean down")
	l.set.StringSliceVar(&l.Unknown, "unknown", nil, "log: more `values` of the state that mean unknown")
	l.set.StringArrayVar(&l.Names, "name", nil, "keep only this `name`, in which * is any text; may repeat")
	l.set.BoolVar(&l.SkipBadRows, "skip-bad-rows", false, "log: leave out and list the rows that cannot be read")
	l.set.BoolVar(&l.KeepPartial, "keep-partial", false, "log: read a Prometheus answer even if it warns that series may be missing")
	l.set.StringArrayVar(&l.Headers, "header", nil, "log: send this `header` to the server, as in 'X-Scope-OrgID: team'; may repeat")
	cmd.Flags().AddFlagSet(l.set)
	offerValues(cmd, "rows", "changes", "samples", "outages", "periods", "faults")
	offerValues(cmd, "date-order", "dmy", "mdy", "ymd")
	offerValues(cmd, "decimal", "point", "comma")
	offerValues(cmd, "repeated-hour", "earlier", "later", "in-order")
	return l
}

func (l *logFlags) read(cmd *cobra.Command, sources []string) (*uptimelog.Log, error) {
	l.Token = os.Getenv("NINES_PROMETHEUS_TOKEN")
	log, err := uptimelog.Read(cmd.Context(), sources, cmd.InOrStdin(), l.Options)
	if err != nil && len(sources) == 1 && isYAML(sources[0]) {
		return nil, usageError("%s is YAML, not a run folder or an uptime log; `nines check` checks a scenario, and `nines validate LOG --model FILE` judges a log by one", sources[0])
	}
	return log, err
}

// sayReading tells how a log was read, on standard error so that results stay as they are.
func (c *cli) sayReading(summary string) {
	if summary != "" {
		fmt.Fprintln(c.stderr, "log:", summary)
	}
}

func isYAML(source string) bool {
	extension := strings.ToLower(filepath.Ext(source))
	return extension == ".yaml" || extension == ".yml"
}

// areRuns tells runs from logs. With runs, it refuses the flags that only a log
// needs, but for those that are allowed.
func (l *logFlags) areRuns(sources []string, allowed ...string) (runs bool, err error) {
	runs = slices.ContainsFunc(sources, isRun)
	if runs && slices.ContainsFunc(sources, isLog) {
		return false, usageError("runs and uptime logs cannot be read together")
	}
	l.set.VisitAll(func(flag *pflag.Flag) {
		if runs && flag.Changed && !slices.Contains(allowed, flag.Name) {
			err = usageError("--%s is for an uptime log, not a run; `nines export` writes a run as one", flag.Name)
		}
	})
	return runs, err
}

func isRun(source string) bool {
	info, err := os.Stat(source)
	return err == nil && info.IsDir() || filepath.Base(source) == store.FileName
}

// isLog is false for a path that does not exist, which may have been meant as either.
func isLog(source string) bool {
	_, err := os.Stat(source)
	return !isRun(source) && (err == nil || source == "-" || strings.Contains(source, "://"))
}
