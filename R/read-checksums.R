# R's unz() checks no checksum, so a damaged archive would give wrong numbers.

# The CRC-32 of each entry, from the archive's directory.
zip_checksums <- function(path) {
  bytes <- readBin(path, "raw", file.size(path))
  heads <- grepRaw(as.raw(c(0x50, 0x4b, 1, 2)), bytes, fixed = TRUE, all = TRUE)
  vapply(heads, function(at) paste(bytes[at + 16:19], collapse = ""), "")
}

read_entry <- function(path, entry, checksums, room = limits$unpacked) {
  bytes <- read_bytes(path, unz(path, entry, "rb"), room)
  # A gzip file ends with the same checksum, and then its size.
  scratch <- tempfile()
  on.exit(unlink(scratch))
  connection <- gzfile(scratch, "wb", compression = 0)
  writeBin(bytes, connection)
  close(connection)
  ending <- utils::tail(readBin(scratch, "raw", file.size(scratch)), 8)
  if (!paste(ending[1:4], collapse = "") %in% checksums) {
    abort(in_file(path), ", the archive is damaged: ", quoted(entry), " fails its checksum.")
  }
  bytes
}

# An .xlsx workbook is an archive too.
check_checksums <- function(path) {
  if (identical(readBin(path, "raw", 2), charToRaw("PK"))) {
    checksums <- zip_checksums(path)
    for (entry in grep("[.]xml$", utils::unzip(path, list = TRUE)$Name, value = TRUE)) {
      read_entry(path, entry, checksums)
    }
  }
}
