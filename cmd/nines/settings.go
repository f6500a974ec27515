package main

import (
	"bytes"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
	"github.com/spf13/viper"

	"github.com/nines/nines/internal/input/source"
	"github.com/nines/nines/internal/input/textfile"
)

const (
	settingAnnotation = "setting"
	maxConfigBytes    = 1 << 20
)

// markSettings makes operator settings of flags: when --max-states is not
// given, it comes from NINES_MAX_STATES, or else from max_states in the user's
// config file. Settings describe the operator's machine, never the experiment.
func markSettings(cmd *cobra.Command, names ...string) {
	for _, name := range names {
		flag := cmd.Flags().Lookup(name)
		flag.Annotations = map[string][]string{settingAnnotation: nil}
		flag.Usage += " [$" + settingVariable(flag) + "]"
	}
}

func settingKey(flag *pflag.Flag) string { return strings.ReplaceAll(flag.Name, "-", "_") }

func settingVariable(flag *pflag.Flag) string { return "NINES_" + strings.ToUpper(settingKey(flag)) }

func settingsOf(cmd *cobra.Command) []*pflag.Flag {
	var flags []*pflag.Flag
	cmd.Flags().VisitAll(func(flag *pflag.Flag) {
		if _, ok := flag.Annotations[settingAnnotation]; ok {
			flags = append(flags, flag)
		}
	})
	return flags
}

// applySettings fills in the settings of cmd that no flag gave.
func applySettings(cmd *cobra.Command) error {
	flags := settingsOf(cmd)
	if len(flags) == 0 {
		return nil
	}
	settings, err := readConfig(cmd.Root())
	if err != nil {
		return err
	}
	settings.SetEnvPrefix("nines")
	settings.AutomaticEnv()
	for _, flag := range flags {
		key := settingKey(flag)
		if flag.Changed || !settings.IsSet(key) {
			continue
		}
		from := source.Pos{File: settings.ConfigFileUsed()}
		if os.Getenv(settingVariable(flag)) != "" {
			from.File = settingVariable(flag)
		}
		if err := flag.Value.Set(settings.GetString(key)); err != nil {
			return from.Errorf("%s: %w", key, err)
		}
	}
	return nil
}

// readConfig reads the file that NINES_CONFIG names, or else the user's
// nines/config.yaml if there is one.
func readConfig(root *cobra.Command) (*viper.Viper, error) {
	settings := viper.New()
	path, named := os.Getenv("NINES_CONFIG"), true
	if path == "" {
		folder, err := os.UserConfigDir()
		if err != nil {
			return settings, nil // a user with no home has no config file
		}
		path, named = filepath.Join(folder, "nines", "config.yaml"), false
	}
	if _, err := os.Stat(path); !named && errors.Is(err, fs.ErrNotExist) {
		return settings, nil
	}
	text, err := textfile.Read(path, maxConfigBytes)
	if err != nil {
		return nil, err
	}
	settings.SetConfigFile(path)
	settings.SetConfigType("yaml")
	at := source.Pos{File: path}
	if err := settings.ReadConfig(bytes.NewReader(text)); err != nil {
		return nil, at.Errorf("%w", err)
	}
	var known []string
	for _, cmd := range root.Commands() {
		for _, flag := range settingsOf(cmd) {
			known = append(known, settingKey(flag))
		}
	}
	for _, key := range settings.AllKeys() {
		if !slices.Contains(known, key) {
			return nil, at.Errorf("unknown setting %q%s", key, source.Suggest(key, known))
		}
	}
	return settings, nil
}
