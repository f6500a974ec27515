package remote

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/kevinburke/ssh_config"

	"github.com/nines/nines/internal/input/textfile"
)

const (
	maxIncludes   = 8
	maxConfigSize = 16 << 20
)

var (
	includeKeyword = regexp.MustCompile(`(?im)^[ \t]*include\b`)
	matchKeyword   = regexp.MustCompile(`(?im)^[ \t]*match\b`)
)

// settings are the OpenSSH client options that apply to one alias, by their
// names in lower case.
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
	return strings.ReplaceAll(cmp.Or(s.first("hostname"), alias), "%h", alias)
}

// readSettings reads the given file, or else the user's own if there is one.
func readSettings(path, alias string) (settings, error) {
	s := settings{}
	err := s.read(cmp.Or(path, expandHome("~/.ssh/config")), alias, 0)
	if path == "" && errors.Is(err, fs.ErrNotExist) {
		err = nil
	}
	return s, err
}

// read walks the file itself, because the library refuses a whole file for one
// Match that it does not know, and looks for included files outside $HOME. Both
// keywords are renamed, which makes them ordinary options to it.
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
	text = includeKeyword.ReplaceAll(text, []byte("NinesInclude"))
	text = matchKeyword.ReplaceAll(text, []byte("Host *\nNinesMatch"))
	config, err := ssh_config.DecodeBytes(text)
	if err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	for _, block := range config.Hosts {
		if block.Matches(alias) {
			if err := s.apply(block, path, alias, depth); err != nil {
				return err
			}
		}
	}
	return nil
}

func (s settings) apply(block *ssh_config.Host, path, alias string, depth int) error {
	undecided := ""
	for _, node := range block.Nodes {
		option, ok := node.(*ssh_config.KV)
		if !ok {
			continue
		}
		key, values := strings.ToLower(option.Key), words(option)
		switch {
		case key == "ninesmatch":
			matches, decided := s.match(values, alias)
			if !decided {
				undecided = option.Value
			} else if !matches {
				return nil
			}
		case undecided != "":
			// Passing over these could send a fault to the wrong machine.
			if s[key] == nil && slices.Contains([]string{"hostname", "port", "proxyjump", "proxycommand", "ninesinclude"}, key) {
				return fmt.Errorf("%s: cannot tell whether \"Match %s\" changes the way to %s: give the host an ssh_config file without it", path, undecided, alias)
			}
		case key == "ninesinclude":
			if err := s.include(values, alias, depth); err != nil {
				return err
			}
		case key == "identityfile" || s[key] == nil:
			s[key] = append(s[key], values...)
		}
	}
	return nil
}

func (s settings) include(patterns []string, alias string, depth int) error {
	for _, pattern := range patterns {
		if pattern = expandHome(pattern); !filepath.IsAbs(pattern) {
			pattern = filepath.Join(expandHome("~/.ssh"), pattern)
		}
		paths, err := filepath.Glob(pattern)
		if err != nil {
			return fmt.Errorf("the included SSH configuration %s: %w", pattern, err)
		}
		for _, path := range paths {
			// OpenSSH passes over a link that leads nowhere.
			if err := s.read(path, alias, depth+1); err != nil && !errors.Is(err, fs.ErrNotExist) {
				return err
			}
		}
	}
	return nil
}

// match decides the criteria all, host and originalhost.
func (s settings) match(criteria []string, alias string) (matches, decided bool) {
	decided = true
	for i := 0; i < len(criteria); i++ {
		criterion, negated := strings.CutPrefix(strings.ToLower(criteria[i]), "!")
		name := map[string]string{"host": s.hostname(alias), "originalhost": alias}[criterion]
		switch {
		case criterion == "all" && !negated:
		case criterion == "canonical" || criterion == "final":
			decided = false
		case name == "" || i+1 == len(criteria):
			decided = false
			i++
		default:
			i++
			if matchesList(criteria[i], name) == negated {
				return false, true
			}
		}
	}
	return true, decided
}

func matchesList(list, name string) bool {
	var block ssh_config.Host
	for text := range strings.SplitSeq(list, ",") {
		if pattern, err := ssh_config.NewPattern(text); err == nil {
			block.Patterns = append(block.Patterns, pattern)
		}
	}
	return block.Matches(name)
}

// words splits an option's value, keeping together what is in double quotes.
// The library's Value has lost its outer quotes, so the line is read again.
func words(option *ssh_config.KV) []string {
	bare := *option
	bare.Comment = ""
	_, value, _ := strings.Cut(bare.String(), option.Key)
	var all []string
	for i, part := range strings.Split(strings.TrimLeft(value, " \t="), `"`) {
		if i%2 == 1 {
			all = append(all, part)
		} else {
			all = append(all, strings.Fields(part)...)
		}
	}
	return all
}
