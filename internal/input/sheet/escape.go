package sheet

import "strings"

// EscapeCell puts an apostrophe before text that a spreadsheet would run as a
// formula, and before text that would otherwise be mistaken for such an escape.
func EscapeCell(text string) string {
	if looksLikeFormula(text) {
		return "'" + text
	}
	return text
}

// UnescapeCell undoes EscapeCell, and leaves any other cell as it is.
func UnescapeCell(cell string) string {
	if text, marked := strings.CutPrefix(cell, "'"); marked && looksLikeFormula(text) {
		return text
	}
	return cell
}

func looksLikeFormula(text string) bool {
	text = strings.TrimLeft(text, "'")
	return text != "" && strings.ContainsRune("=+-@ \t\r\n", rune(text[0]))
}
