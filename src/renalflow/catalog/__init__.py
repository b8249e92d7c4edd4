"""The one declaration of every table: keys, columns, units, and how each value is worked out.

A step may read only the tables that its columns name as parents, and write only the columns declared here.
"""
