package words

// Clutter says how many entries that systems have put into a folder are left out of its share. It is empty for none.
func Clutter(count int) string {
	if count == 0 {
		return ""
	}
	return "Left out " + Count(count, "item") + " that file managers or file systems have made, such as .DS_Store or Thumbs.db."
}
