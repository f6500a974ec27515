package remote

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/nines/nines/internal/input/textfile"
)

const (
	maxIncludes   = 8
	maxConfigSize = 16 << 20
)

// settings are the OpenSSH client options that apply to one alias, by their
// names in lower case. They are read as ssh_config(5) says, and a test compares
// them with those of ssh -G.
type settings map[string][]string

func (s settings) first(key string) string {
	if len(s[key]) == 0 {
		return ""
	}
	return s[key][0]
}

func (s settings) seconds(key string) time.Duration {
	n, _ := strconv.Atoi(s.first(key)) // anything else leaves the default
	return time.Duration(max(n, 0)) * time.Second
}

func (s settings) hostname(alias string) string {
	return strings.ToLower(strings.NewReplacer("%%", "%", "%h", alias).Replace(cmp.Or(s.first("hostname"), "%h")))
}

// set keeps an option's first value. Identities add up, and of ProxyJump and
// ProxyCommand, the first shuts out the other, unless it is ProxyJump none.
func (s settings) set(key string, values []string) {
	switch {
	case key == "proxyjump" && s["proxycommand"] != nil:
	case key == "proxycommand" && !strings.EqualFold(cmp.Or(s.first("proxyjump"), "none"), "none"):
	case key == "identityfile" || key == "certificatefile" || s[key] == nil:
		s[key] = append(s[key], values...)
	}
}

// errNeedsSSH marks what only OpenSSH itself can work out.
var errNeedsSSH = errors.New("ssh, which could tell, is not installed")

// readSettings reads the given file, or else the user's own if there is one.
func readSettings(given string, d destination) (settings, error) {
	s, path := settings{}, cmp.Or(given, expandHome("~/.ssh/config"))
	if d.user != "" {
		s.set("user", []string{d.user})
	}
	err := s.read(path, d.host, 0)
	if canonical := strings.ToLower(s.first("canonicalizehostname")); err == nil && canonical != "" && canonical != "no" && canonical != "false" {
		err = fmt.Errorf("%s: CanonicalizeHostname may change the way to %s, and %w", path, d.host, errNeedsSSH)
	}
	switch {
	case errors.Is(err, errNeedsSSH):
		if program, absent := exec.LookPath("ssh"); absent == nil {
			return askSSH(program, path, d)
		}
	case given == "" && errors.Is(err, fs.ErrNotExist):
		return s, nil
	}
	return s, err
}

// askSSH has OpenSSH work out the settings. It connects to nothing.
func askSSH(program, path string, d destination) (settings, error) {
	ctx, cancel := context.WithTimeout(context.Background(), defaultConnectTimeout)
	defer cancel()
	arguments := []string{"-G", "-F", path}
	for flag, value := range map[string]string{"-l": d.user, "-p": d.port} {
		if value != "" {
			arguments = append(arguments, flag, value)
		}
	}
	var complaint bytes.Buffer
	ssh := exec.CommandContext(ctx, program, append(arguments, "--", d.host)...)
	ssh.Stderr, ssh.WaitDelay = &complaint, time.Second
	output, err := ssh.Output()
	if err != nil {
		return nil, fmt.Errorf("ssh -G %s: %w%s", d.host, err, excerpt(complaint.String()))
	}
	s := settings{}
	for line := range strings.Lines(string(output)) {
		key, value, _ := strings.Cut(strings.TrimSpace(line), " ")
		if strings.HasSuffix(key, "knownhostsfile") {
			s.set(key, strings.Fields(value))
		} else {
			s.set(key, []string{value})
		}
	}
	return s, nil
}

func (s settings) read(path, alias string, depth int) error {
	if depth > maxIncludes {
		return fmt.Errorf("%s: Include is nested more than %d deep", path, maxIncludes)
	}
	if _, err := os.Stat(path); err != nil {
		return err
	}
	text, err := textfile.Read(path, maxConfigSize)
	if err != nil {
		return err
	}
	applies, undecided := true, ""
	for i, line := range strings.Split(string(text), "\n") {
		key, rest := cutKeyword(line)
		values, closed := splitWords(rest)
		if key == "proxycommand" {
			values, closed = []string{rest}, true // it is for a shell
		}
		switch {
		case key == "" || key[0] == '#':
		case !closed:
			return fmt.Errorf("%s:%d: a quotation mark is not closed", path, i+1)
		case key == "host":
			applies, undecided = matchesAny(values, alias), ""
		case key == "match":
			var decided bool
			if applies, decided = s.match(values, alias); decided {
				undecided = ""
			} else {
				undecided = rest
			}
		case !applies:
		case undecided != "":
			// Passing over these could send a fault to the wrong machine.
			if s[key] == nil && slices.Contains([]string{"hostname", "port", "user", "proxyjump", "proxycommand", "include"}, key) {
				return fmt.Errorf("%s:%d: \"Match %s\" may change the way to %s, and %w", path, i+1, undecided, alias, errNeedsSSH)
			}
		case key == "include":
			if err := s.include(values, alias, depth); err != nil {
				return err
			}
		default:
			s.set(key, values)
		}
	}
	return nil
}

func (s settings) include(patterns []string, alias string, depth int) error {
	for _, pattern := range patterns {
		if pattern = expandHome(pattern); !filepath.IsAbs(pattern) {
			pattern = filepath.Join(expandHome("~/.ssh"), pattern)
		}
		if strings.Contains(pattern, "%") || strings.Contains(pattern, "${") {
			return fmt.Errorf("the included SSH configuration %s has a token or a variable in its name, and %w", pattern, errNeedsSSH)
		}
		paths, err := filepath.Glob(pattern)
		if err != nil {
			return fmt.Errorf("the included SSH configuration %s: %w", pattern, err)
		}
		for _, path := range paths {
			// As in a shell, a wildcard does not match a hidden file.
			if strings.HasPrefix(filepath.Base(path), ".") && !strings.HasPrefix(filepath.Base(pattern), ".") {
				continue
			}
			// OpenSSH passes over a link that leads nowhere.
			if err := s.read(path, alias, depth+1); err != nil && !errors.Is(err, fs.ErrNotExist) {
				return err
			}
		}
	}
	return nil
}

// match decides the criteria all, host, originalhost, user and localuser.
func (s settings) match(criteria []string, alias string) (matches, decided bool) {
	subjects := map[string]string{
		"host": s.hostname(alias), "originalhost": strings.ToLower(alias), "user": cmp.Or(s.first("user"), localUser()), "localuser": localUser(),
	}
	decided = true
	for i := 0; i < len(criteria); i++ {
		criterion, list, joined := strings.Cut(criteria[i], "=")
		criterion, negated := strings.CutPrefix(strings.ToLower(criterion), "!")
		if criterion == "all" || criterion == "canonical" || criterion == "final" {
			if criterion == "all" && negated {
				return false, true
			}
			decided = decided && criterion == "all"
			continue
		}
		if !joined && i+1 < len(criteria) {
			i++
			list = criteria[i]
		}
		if strings.HasSuffix(criterion, "host") {
			list = strings.ToLower(list)
		}
		if subject, known := subjects[criterion]; !known || list == "" {
			decided = false
		} else if matchesAny(strings.Split(list, ","), subject) == negated {
			return false, true
		}
	}
	return true, decided
}
