def audit_page(a, b):
    return ""
