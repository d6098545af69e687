"""A report as JUnit XML, which CI services show as tests: one case for each file.

A gate is a command that gives a verdict.
"""

from xml.etree.ElementTree import Element, SubElement, indent, tostring

from rotortool.errors import counted, printable
from rotortool.report.failures import reasons, remark
from rotortool.report.report import Report


def as_junit(report: Report) -> bytes:
    """Return the XML. A file that fails a gate is a failure, and one not read is an error."""
    files = [report] if report.files is None else report.files
    totals = {
        "name": f"rotortool {report.command}",
        "tests": str(len(files)),
        "failures": str(sum(not (file.passed or file.error) for file in files)),
        "errors": str(sum(bool(file.error) for file in files)),
    }
    root = Element("testsuites", totals)
    suite = SubElement(root, "testsuite", totals, skipped="0")
    suite.extend(_case(file, "rotortool." + report.command.replace(" ", "_")) for file in files)
    indent(root)
    return bytes(tostring(root, "utf-8", xml_declaration=True)) + b"\n"


def _case(file: Report, group: str) -> Element:
    """Return the test case of one file. XML has no control characters, so they are spelled out.

    `file` is that file's report, and `group` is the class name under which CI lists the case.
    """
    name = printable(file.file or "")
    case = Element("testcase", name=name, classname=group, file=name)
    if not file.passed:
        kind = "not done" if file.error else ",".join(file.failures or ())
        tag = "error" if file.error else "failure"
        problem = SubElement(case, tag, message=printable(remark(file)), type=kind)
        problem.text = "\n".join(map(printable, reasons(file)))
    elif found := remark(file):
        SubElement(case, "system-out").text = printable(f"{counted(file.rows, 'row')}: {found}")
    if file.warnings:
        SubElement(case, "system-err").text = "\n".join(map(printable, file.warnings))
    return case
