package remote

import "strings"

// cutKeyword returns the keyword of a line of an SSH configuration, in lower
// case, and what follows the spaces or the = after it.
func cutKeyword(line string) (keyword, rest string) {
	line = strings.Trim(line, " \t\r\f")
	end := strings.IndexAny(line+" ", " \t=")
	rest = strings.TrimPrefix(strings.TrimLeft(line[end:], " \t"), "=")
	return strings.ToLower(strings.Trim(line[:end], `"`)), strings.TrimLeft(rest, " \t")
}

// splitWords splits an option's value. Either kind of quotation mark keeps a word
// together, a backslash escapes those, itself and a space, and a word that begins
// with # starts a comment.
func splitWords(text string) (words []string, closed bool) {
	var word []byte
	var quote byte
	inWord := false
	for i := 0; i < len(text) && (inWord || text[i] != '#'); i++ {
		switch c := text[i]; {
		case quote == 0 && (c == ' ' || c == '\t'):
			if inWord {
				words, word, inWord = append(words, string(word)), nil, false
			}
			continue
		case c == '\\' && i+1 < len(text) && (strings.IndexByte(`'"\`, text[i+1]) >= 0 || quote == 0 && text[i+1] == ' '):
			i++
			word = append(word, text[i])
		case quote == 0 && (c == '"' || c == '\''):
			quote = c
		case quote != 0 && c == quote:
			quote = 0
		default:
			word = append(word, c)
		}
		inWord = true
	}
	if inWord {
		words = append(words, string(word))
	}
	return words, quote == 0
}

// matchesAny reports that a name matches one of the patterns, and none of those
// that begin with !.
func matchesAny(patterns []string, name string) (matches bool) {
	for _, pattern := range patterns {
		if pattern, negated := strings.CutPrefix(pattern, "!"); matchesPattern(pattern, name) {
			if negated {
				return false
			}
			matches = true
		}
	}
	return matches
}

// matchesPattern takes * for any bytes and ? for exactly one.
func matchesPattern(pattern, name string) bool {
	p, n, star, resume := 0, 0, -1, 0
	for n < len(name) {
		switch {
		case p < len(pattern) && pattern[p] == '*':
			p, star, resume = p+1, p+1, n
		case p < len(pattern) && (pattern[p] == '?' || pattern[p] == name[n]):
			p, n = p+1, n+1
		case star >= 0:
			resume++
			p, n = star, resume
		default:
			return false
		}
	}
	return strings.Trim(pattern[p:], "*") == ""
}
